"""Makes the hot methods machine code as the library is compiled, so the source stays portable.

`make bench` measures the result.
"""

import re

# Each costs RAM, so only those that pay for it are here.
NATIVE = {
    "uwbgate/errors.py": ("check_range",),
    "uwbgate/gate.py": (
        "acquire",
        "release",
        "_release",
        "_book",
        "_look_ahead",
        "_report",
        "report_listening",
    ),
    "uwbgate/events/band.py": ("allows",),
    "uwbgate/events/reports.py": ("check", "take"),
    "uwbgate/mitigations/listener.py": ("hear",),
    "uwbgate/mitigations/window.py": ("book", "left_us"),
    "uwbgate/mitigations/pace.py": ("book", "left_us", "unspent_us"),
    "uwbgate/mitigations/burst.py": ("book", "left_us"),
    "uwbgate/mitigations/hour.py": ("book", "left_us", "unspent_us", "_turn"),
    "uwbgate/restarts/ledger.py": ("book", "left_us", "is_due"),
    "uwbgate/radios/bus.py": ("read", "write"),
    "uwbgate/radios/guards.py": ("holds",),
    "uwbgate/radios/mailboxes.py": ("load", "now_step", "set_marker", "set_power", "unload"),
    "uwbgate/radios/prepared_reply.py": ("answer",),
    "uwbgate/radios/status.py": ("reception",),
    "uwbgate/timeline.py": ("now", "moment_us", "has_passed"),
}


def tuned(name: str, source: str, *, native: bool) -> str:
    """The text to compile for the file `name`. `native`: the board can load machine code."""
    if not native or name not in NATIVE:
        return source
    # As text: `ast.unparse` would bracket `a, b = c, d`, which makes MicroPython allocate a tuple.
    methods = "|".join(NATIVE[name])
    # The deeper `def`s of a Protocol, under `if TYPE_CHECKING`, never run.
    return re.sub(rf"(?m)^( {{4}}|)(?=def ({methods})\()", r"\1@micropython.native\n\1", source)
