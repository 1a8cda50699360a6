"""Two things that make the gate's hot paths faster on a board, and change nothing that they do.

They are applied as the library is compiled, so that the source stays portable. `make bench`
measures the result.
"""

import re

# These methods become machine code. Each costs RAM, so only those that pay for it are here.
NATIVE = {
    "uwbgate/gate.py": ("acquire",),
    "uwbgate/ledger.py": ("charge",),
    "uwbgate/listener.py": ("extend",),
    "uwbgate/mitigations/hour.py": ("charge",),
    "uwbgate/mitigations/ldc.py": ("charge",),
    "uwbgate/mitigations/pace.py": ("charge",),
    "uwbgate/radios/bus.py": ("read", "write"),
    "uwbgate/radios/guards.py": ("holds",),
    "uwbgate/radios/mailboxes.py": ("load", "now_step", "set_marker", "set_power", "unload"),
    "uwbgate/radios/prepared_reply.py": ("answer",),
    "uwbgate/radios/status.py": ("reception",),
    "uwbgate/reports.py": ("grant", "report_listening"),
    "uwbgate/timeline.py": ("now",),
}

# MicroPython numbers each name as it first loads it, and caches look-ups in 64 slots picked by
# that number. Loading the hot names first, in a row, keeps them from evicting each other.
HOT_NAMES = """
    _allowance_us _granted_tick _ticks_us _granted_us _timeline _meter _grants _ledger _permit
    _closed _origin_ms origin_tick _latest_us _now charge ends lengths on_us end_us burst_us room_us
    span_us window_us mean_off_us second_us hour reserve_us _len credit _earned_ms _rate _full
    _exchange_frames due lease_us _budget_us grant aborted psd_tenths report_listening
    _gate until_us interrupted listener
""".split()  # noqa: SIM905


def tuned(name: str, source: str, *, native: bool) -> str:
    """The text to compile for the file `name`. `native`: the board can load machine code."""
    if name == "uwbgate/__init__.py":
        return f"lambda x: ({', '.join(f'x.{hot}' for hot in HOT_NAMES)})\n{source}"
    if not native or name not in NATIVE:
        return source
    # As text: `ast.unparse` would bracket `a, b = c, d`, which makes MicroPython allocate a tuple.
    methods = "|".join(NATIVE[name])
    return re.sub(rf"(?m)^( *)(?=def ({methods})\()", r"\1@micropython.native\n\1", source)
