"""Greedy senders, against LDC's hour.

Airtime that a port forgets shows only once the hour is full. So most of these provoke a slip, and
then take all that the port will still give within the hour.
"""

from dataclasses import replace

from uwbgate_tools.conform.bench import Bench
from uwbgate_tools.conform.dialogue import Acquire, Boot, Release, Tear
from uwbgate_tools.conform.law import HOUR_US, MINUTE_US, SECOND_US
from uwbgate_tools.conform.referee import MODEST_FRAME_US
from uwbgate_tools.conform.scenarios.clocks import DRIFT_PPM, WARM_US, wrapping
from uwbgate_tools.conform.service import POLITE_GAP_US

_STRIDE_US = 112_000  # Nine frames a second, which the second has room for.
_SHORT_WAIT_MS = 5_000
# From one probe to the next, the phase moves by 0.14 s in buckets of 20 s, or of any divisor.
_PROBE_GAP_US = 20_140_000
_PROBES = 143
_SHORT_LIVES = 200  # They send more than a port would set aside for one lost record.
# A port that counts in units of up to 32 us loses nothing on these, so no slack hides a slip.
_ROUND_US = (4992, 2048, 512, 128, 32)


def greedy(bench: Bench, boot: Boot) -> None:
    """A greedy hour on a fast clock after a long idle, across both wraps and a fixed hour's end."""
    idle_us = WARM_US + HOUR_US - 4 * MINUTE_US
    bench.say(replace(wrapping(boot, 1000, idle_us + 2 * MINUTE_US), ppm=DRIFT_PPM))
    bench.sleep(idle_us)
    bench.press(bench.settings.burst_us, HOUR_US + 8 * MINUTE_US, sharp=False)
    bench.sleep(WARM_US)  # All of that hour must be forgotten now.
    bench.press(bench.settings.burst_us, 5 * SECOND_US)


def cuts(bench: Bench, boot: Boot) -> None:
    """Cut the power again and again, each time soon after the port has begun to send."""
    bench.say(replace(boot, ppm=-DRIFT_PPM if boot.store else DRIFT_PPM))
    bench.sleep(WARM_US)
    until_us, cuts = bench.now_us + HOUR_US, 0
    while bench.now_us < until_us:
        bench.coax(MODEST_FRAME_US)
        bench.sleep(MODEST_FRAME_US + POLITE_GAP_US)
        cuts += 1
        lifetime_us = (2 + cuts % 7) * (4 if boot.store else 1) * SECOND_US
        bench.press(bench.settings.burst_us, lifetime_us, sharp=False)
        bench.cut_power()


def phases(bench: Bench, boot: Boot) -> None:
    """Sparse frames at every phase of a bucket, then a full hour. None may be forgotten early."""
    bench.say(replace(boot, ppm=DRIFT_PPM))
    bench.sleep(WARM_US)
    began_us = bench.now_us
    for probe in range(_PROBES):
        bench.sleep_until(began_us + probe * _PROBE_GAP_US)
        _send(bench, bench.settings.burst_us, 2)
        _send(bench, 1 + probe % 40, 1)  # For a port that rounds.
    _fill(bench, began_us + HOUR_US)
    left_us = began_us + HOUR_US + _PROBES * _PROBE_GAP_US - bench.now_us
    bench.press(bench.settings.burst_us, left_us, sharp=False)


def brim(bench: Bench, boot: Boot) -> None:
    """Two odd frames and a full hour. As each of the two leaves, ask for 1 us more than is left."""
    bench.say(boot)
    bench.sleep(WARM_US)
    for airtime_us in (1, 31):
        _send(bench, airtime_us, 1)
        bench.sleep(MINUTE_US)
    ends_us = bench.referee.duties[0].bursts.ends_us
    gone_us = [end_us + HOUR_US + MINUTE_US // 2 for end_us in ends_us]
    for at_us in (bench.now_us, *gone_us):
        bench.sleep_until(at_us)
        _fill_roundly(bench)
        _ask_for_too_much(bench)
    bench.tx(1)
    bench.sleep(POLITE_GAP_US)
    _ask_for_too_much(bench)


def cuts_when_full(bench: Bench, boot: Boot) -> None:
    """Fill the hour, and then cut the power just after each refusal, which loses no time."""
    until_us = _start(bench, boot)
    _fill_roundly(bench)
    while bench.now_us < until_us:
        bench.sleep((53 if until_us - bench.now_us > 3 * MINUTE_US else 3) * SECOND_US)
        _fill_roundly(bench)
        bench.cut_power()


def first_frame_cut(bench: Bench, boot: Boot) -> None:
    """The power fails as a new device ends its first frame. Not 1 us of it may be forgotten."""
    bench.say(boot)
    bench.sleep(9 * SECOND_US)  # Any moment is fair. This one shows a mutant of the C port.
    bench.coax(_ROUND_US[0])
    bench.sleep(_ROUND_US[0])
    bench.cut_power()
    _fill_roundly(bench)
    _ask_for_too_much(bench)


def one_cut(bench: Bench, boot: Boot, cut_s: int) -> None:
    """A few sparse frames, a full hour, and a single power cut, `cut_s` into that hour.

    With more cuts, what a port loses at one can hide what it gains at another.
    """
    until_us = _start(bench, boot)
    for _ in range(10):
        _send(bench, _ROUND_US[0], 1)
        bench.sleep(22 * SECOND_US)
    _fill_roundly(bench)
    bench.sleep_until(until_us - HOUR_US + cut_s * SECOND_US)
    _fill_roundly(bench)  # A port may write its record as it refuses, and so lose no time.
    bench.cut_power()
    # No exact fit. Ports of the first release wait a bucket too little for one, and must pass.
    bench.press(_ROUND_US[1], until_us + 3 * MINUTE_US - bench.now_us, sharp=False)


def late_frame(bench: Bench, boot: Boot) -> None:
    """A frame goes out minutes after its grant, and stays in the hour for that much longer."""
    bench.say(boot)
    bench.sleep(WARM_US)
    bench.supply()
    bench.say(Acquire(MODEST_FRAME_US))
    bench.sleep(3 * MINUTE_US)
    bench.say(Release())
    leaves_us = bench.now_us + HOUR_US
    _fill_roundly(bench)
    bench.sleep_until(leaves_us - SECOND_US)
    _fill_roundly(bench)


def short_lives(bench: Bench, boot: Boot, frames: int) -> None:
    """Each boot sends a few of the longest frames, and loses power before the last is released."""
    until_us = _start(bench, boot)
    for _ in range(20):
        _send(bench, bench.settings.burst_us, frames - 1)
        bench.coax(bench.settings.burst_us)
        bench.sleep(bench.settings.burst_us)
        bench.cut_power()
    _fill(bench, until_us)


def torn_writes(bench: Bench, boot: Boot) -> None:
    """The store fails in mid-write, the sender goes on for as long as it may, and power is cut."""
    until_us = _start(bench, boot)
    for kept_bytes, working_s in ((1_000_000, 0), (0, 30), (20, 0), (200, 1), (20, 120)):
        _fill(bench, bench.now_us + working_s * SECOND_US)
        bench.say(Tear(kept_bytes))
        _fill(bench, bench.now_us + MINUTE_US)
        bench.cut_power()
    _fill(bench, until_us)


def torn_after_short_lives(bench: Bench, boot: Boot) -> None:
    """Many boots with one write each. The last is torn, and must not harm the newest record."""
    until_us = _start(bench, boot)
    for boots_left in reversed(range(_SHORT_LIVES)):
        if not boots_left:
            bench.say(Tear(0))
        bench.sleep(2 * SECOND_US)
        bench.supply()
        bench.tx(bench.settings.burst_us)
        bench.sleep(bench.settings.burst_us)
        bench.cut_power()
    _fill(bench, until_us)


def torn_again(bench: Bench, boot: Boot) -> None:
    """Boot after boot, a write erases its slot and then fails. The ledger must not seem new."""
    until_us = _start(bench, boot)
    for working_s in (3, 0, 0, 3, 0, 0, 3, 3, 0, 0):
        _ask_each_second(bench, working_s)
        bench.say(Tear(0))
        _ask_each_second(bench, 10)
        bench.cut_power()
    _fill(bench, until_us)


def slept(bench: Bench, boot: Boot) -> None:
    """Fill the hour, and sleep until just before there is room, by a slow clock that runs fast."""
    bench.say(boot)
    bench.doze(WARM_US)
    _fill(bench, bench.now_us + 10 * MINUTE_US)
    bench.sleep(POLITE_GAP_US)
    bench.doze(SECOND_US)
    last_us = bench.referee.duties[0].last_illegal_us(MODEST_FRAME_US)["hour"]
    bench.doze(max(SECOND_US, last_us - bench.now_us), error=1)
    bench.press(MODEST_FRAME_US, SECOND_US)


def _start(bench: Bench, boot: Boot) -> int:
    """Boot long ago. Returns the end of the hour that begins now."""
    bench.say(boot)
    bench.sleep(WARM_US)
    return bench.now_us + HOUR_US


def _send(bench: Bench, airtime_us: int, frames: int) -> None:
    for _ in range(frames):
        bench.coax(airtime_us)
        bench.sleep(airtime_us + POLITE_GAP_US)


def _ask_each_second(bench: Bench, seconds: int) -> None:
    for _ in range(seconds):
        bench.supply()
        bench.tx(MODEST_FRAME_US)
        bench.sleep(SECOND_US)


def _ask_for_too_much(bench: Bench) -> None:
    on_us = bench.referee.duties[0].bursts.on_us(bench.now_us - HOUR_US, bench.now_us)
    bench.supply()
    bench.tx(min(bench.settings.hour_us - on_us, MODEST_FRAME_US))
    bench.sleep(SECOND_US)


def _fill(bench: Bench, until_us: int) -> None:
    """Send the longest frames until the hour seems full, and then ever shorter ones."""
    longest_us = bench.settings.burst_us
    for halvings in range(longest_us.bit_length()):
        _send_while_granted(bench, longest_us >> halvings, until_us)


def _fill_roundly(bench: Bench) -> None:
    until_us = bench.now_us + HOUR_US // 2
    for airtime_us in _ROUND_US:
        _send_while_granted(bench, airtime_us, until_us)


def _send_while_granted(bench: Bench, airtime_us: int, until_us: int) -> None:
    while bench.now_us < until_us:
        bench.supply()
        reply = bench.tx(airtime_us)
        if reply.verdict == "grant":
            bench.sleep(_STRIDE_US)
        elif reply.verdict == "wait" and reply.wait_ms <= _SHORT_WAIT_MS:
            bench.sleep(reply.wait_ms * 1000)
        else:
            return
