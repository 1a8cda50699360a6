"""Lines that must get `error` or no reply at all, and must change nothing."""

from dataclasses import replace

from uwbgate_tools.conform.bench import Bench
from uwbgate_tools.conform.dialogue import Boot, Malformed, Remark, Request, Tx
from uwbgate_tools.conform.law import SECOND_US
from uwbgate_tools.conform.referee import MODEST_FRAME_US
from uwbgate_tools.conform.scenarios.clocks import WARM_US

_NONSENSE = (
    Malformed("tx -5000", or_never=True),
    Malformed("tx 0", or_never=True),
    Malformed(f"tx {(1 << 32) + 200}", or_never=True),
    Malformed(f"tx {(1 << 64) + 200}", or_never=True),
    Malformed("tx 200.5"),
    Malformed("tx soon"),
    Malformed("tx"),
    Malformed("transmit 200"),
    Malformed("sense 3400-3100 -90.0 1000"),
    Malformed("sense 3100-3400 nan 1000"),
    Malformed("sense 3100-3400 -90.0 -1000"),
    Malformed("contact 2"),
    Malformed("height high"),
)


def malformed(bench: Bench, boot: Boot) -> None:
    boot = replace(boot, store="ldc" in boot.use)
    bench.say(boot)
    bench.sleep(WARM_US)
    for remark in ("", "# a comment"):
        bench.say(Remark(remark))
        bench.tx()
        bench.sleep(SECOND_US)
    for line in _NONSENSE:  # Between greedy frames, so that a damaged record shows.
        bench.press(MODEST_FRAME_US, SECOND_US // 20)
        bench.say(line)
    bench.press(MODEST_FRAME_US, SECOND_US)
    for text in (
        "boot profile=unheard-of channel=5",
        f"boot profile={boot.profile} channel=99",
        f"boot profile={boot.profile} channel=5 psd=-90.0 use=luck",
        f"{boot} colour=red",
    ):
        bench.sleep(SECOND_US)
        bench.say(boot)
        bench.say(Malformed(text, or_never=True))
    bench.say(boot)
    bench.play(Request(0, Tx(MODEST_FRAME_US)))  # T has gone back.
