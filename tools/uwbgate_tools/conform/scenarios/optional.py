"""The optional requests: acknowledgements, releases, delayed frames, exchanges and sleep."""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import product

from uwbgate_tools.conform.bench import SHORT_FRAME_US, Bench, LeftOut
from uwbgate_tools.conform.conditions import with_grace_us
from uwbgate_tools.conform.dialogue import (
    Ack,
    Acquire,
    BeginExchange,
    Boot,
    Contact,
    Event,
    Release,
    Sleep,
    Tear,
    Trigger,
    Tx,
)
from uwbgate_tools.conform.law import MINUTE_US, SECOND_US
from uwbgate_tools.conform.scenarios.budgets import fill_second, large_frame_us
from uwbgate_tools.conform.scenarios.clocks import DRIFT_PPM, WARM_US
from uwbgate_tools.conform.service import POLITE_GAP_US

LONGEST_DELAY_US = 500_000


def roll_call(bench: Bench, boot: Boot) -> None:
    """One of each, to learn which the port knows."""
    bench.say(boot)
    frame_us = SHORT_FRAME_US
    exchange = BeginExchange((frame_us,), frame_us)
    for event in (
        Ack(),
        Acquire(frame_us),
        Release(),
        Tx(frame_us, 1),
        exchange,
        Sleep(0, 0),
        Tear(0),
    ):
        bench.sleep(MINUTE_US)
        with suppress(LeftOut):
            bench.say(event)


def acks(bench: Bench, boot: Boot) -> None:
    """They keep an open window open, and never open a closed one."""
    window_us = bench.settings.trigger_window_ms * 1000
    bench.say(replace(boot, ppm=-DRIFT_PPM))
    bench.say(Ack())
    bench.tx()
    bench.sleep(WARM_US)
    for silence_us in (with_grace_us(window_us) + 1, 3 * window_us):
        bench.coax()
        for _ in range(12):
            bench.sleep(window_us // 8)
            bench.say(Ack())
            bench.tx()
        bench.sleep(silence_us)
        bench.tx()
        bench.say(Ack())
        bench.tx()
    bench.say(Trigger())
    bench.cut_power()
    bench.sleep(window_us // 8)
    bench.say(Ack())
    bench.tx()


def late_releases(bench: Bench, boot: Boot) -> None:
    """A frame goes out long after its grant, and counts from then."""
    large_us = _start(bench, boot)
    # A port may book it at the next request, and has to think again at the release.
    meanwhile: list[list[Event]] = [[], [Tx(large_us)], [BeginExchange((large_us,), large_us)]]
    for late_us, requests in product((1, 3_000, 400_000, 3 * SECOND_US), meanwhile):
        bench.sleep(MINUTE_US)
        bench.supply()
        bench.say(Acquire(large_us))
        for request in requests:
            with suppress(LeftOut):
                bench.say(request)
        bench.sleep(large_us + late_us)
        bench.say(Release())
        bench.say(Release())
        bench.press(large_us, 3 * SECOND_US // 2)

    bench.sleep(MINUTE_US)
    _send_and_release(bench, 1)
    _send_and_release(bench, large_us // 2, late_us=400_000)  # Its grant touches the last frame.
    bench.press(large_us - 1, 3 * SECOND_US // 2)

    bench.sleep(MINUTE_US)
    for gap_us in (SECOND_US * 7 // 10, *[POLITE_GAP_US] * 5):  # Nor may these be forgotten.
        _send_and_release(bench, large_us)
        bench.sleep(gap_us)
    bench.say(Acquire(large_us))
    bench.tx(large_us)
    bench.sleep(large_us + 3_000)
    bench.say(Release())
    bench.press(large_us, 3 * SECOND_US // 2)


def touching_frames(bench: Bench, boot: Boot) -> None:
    """Each frame is asked for in the microsecond in which the last is released."""
    longest_us = _start(bench, boot)
    half_us = longest_us // 2
    for airtimes_us in ((2_000,) * 3, (half_us, half_us + 1), (longest_us - 1, 1, 1, 1)):
        bench.sleep(MINUTE_US)
        for airtime_us in airtimes_us:
            _send_and_release(bench, airtime_us)


def touching_after_a_sleep(bench: Bench, boot: Boot) -> None:
    """The same, after a sleep between the first frame's grant and its start."""
    half_us = _start(bench, boot) // 2
    bench.supply()
    bench.say(Acquire(half_us))
    bench.doze(SECOND_US)
    bench.sleep(half_us)
    bench.say(Release())
    for airtime_us in (half_us // 2,) * 3:
        _send_and_release(bench, airtime_us)


def missing_releases(bench: Bench, boot: Boot) -> None:
    large_us = _start(bench, boot)
    bench.frame = Acquire
    for gap_us in (0, 1, POLITE_GAP_US, 60_000):
        bench.sleep(MINUTE_US)
        bench.press(large_us, 3 * SECOND_US // 2, gap_us)


def delayed_frames(bench: Bench, boot: Boot) -> None:
    """A delayed frame counts where it is sent, whatever comes before or after it."""
    large_us = _start(bench, boot)
    for delay_us in (1, 3_000, LONGEST_DELAY_US):
        for after_us in (0, delay_us, delay_us + large_us, delay_us + large_us + 1):
            bench.sleep(MINUTE_US)
            bench.supply()
            bench.say(Tx(large_us, delay_us))
            bench.sleep(after_us)
            bench.press(large_us, 2 * SECOND_US)
    bench.frame = partial(Tx, delay_us=3_000)
    bench.press(large_us, 3 * SECOND_US)


def delayed_past_a_lapse(bench: Bench, boot: Boot, life_us: int) -> None:
    """The report is still good at the request, and no longer when the frame ends."""
    bench.say(replace(boot, ppm=-DRIFT_PPM))
    delay_us = min(life_us // 2, LONGEST_DELAY_US)
    for end_us in (life_us + 1, with_grace_us(life_us) + 1):
        bench.coax_to_full_power()
        bench.sleep(end_us - delay_us - SHORT_FRAME_US)
        bench.say(Tx(SHORT_FRAME_US, delay_us))
        bench.sleep(SECOND_US)


def delayed_and_lifted(bench: Bench, boot: Boot) -> None:
    """A frame that has yet to start must be stopped too."""
    bench.say(boot)
    bench.sleep(WARM_US)
    bench.supply()
    bench.say(Tx(SHORT_FRAME_US, 3_000))
    bench.sleep(1_000)
    bench.say(Contact(False))


def exchanges(bench: Bench, boot: Boot) -> None:
    """Exchanges as fast as they are promised, with some that the second can never hold."""
    large_us = _start(bench, boot)
    for airtimes_us in (
        (200,) * 3,
        (200, large_us + 1),
        (large_us,) * 4,
        (1, large_us, 50),
        (50,) * 27,
        (large_us,) * 11,
    ):
        for _ in range(16):
            bench.supply()
            exchange(bench, airtimes_us)


def exchange_past_a_trigger(bench: Bench, boot: Boot) -> None:
    """The window is open for the first frame, and closes before the last."""
    window_us = bench.settings.trigger_window_ms * 1000
    bench.say(boot)
    bench.sleep(WARM_US)
    bench.supply()
    bench.sleep(window_us * 9 // 10)
    exchange(bench, (SHORT_FRAME_US,) * 2, min(window_us // 5, 4 * SECOND_US))


def exchange(bench: Bench, airtimes_us: tuple[int, ...], gap_us: int = POLITE_GAP_US) -> None:
    """Ask for the frames. Send them if they are promised, or else sit out the wait."""
    span_us = sum(airtimes_us) + len(airtimes_us) * gap_us
    reply = bench.say(BeginExchange(airtimes_us, span_us))
    bench.sleep(reply.wait_ms * 1000)
    for airtime_us in airtimes_us if reply.verdict == "ok" else ():
        bench.tx(airtime_us)
        bench.sleep(airtime_us + gap_us)


def slept_second(bench: Bench, boot: Boot) -> None:
    """Fill the second, and sleep until just before there is room."""
    large_us = _start(bench, boot)
    for error, nap_us in ((0, 0), (1, 0), (1, 100), (1, 18_050)):
        bench.sleep(MINUTE_US)
        bench.doze(MINUTE_US)
        fill_second(bench, large_us)
        bench.doze(1_000)
        for _ in range(20 if nap_us else 0):  # What a port gains by rounding a short sleep adds up.
            bench.doze(nap_us, error)
        last_us = max(bench.referee.duties[0].last_illegal_us(large_us).values())
        if nap_us:
            bench.sleep_until(last_us)
        else:
            bench.doze(max(0, last_us - bench.now_us), error)
        bench.press(large_us, SECOND_US)


def slept_past_a_lapse(bench: Bench, boot: Boot, life_us: int) -> None:
    """The counters stand still while a report grows old. The port may not know for how long."""
    stale_us = with_grace_us(life_us) + 1
    bench.say(boot)
    for is_known in (True, False):
        bench.coax_to_full_power()
        bench.sleep(SHORT_FRAME_US + 1)
        if is_known:
            bench.doze(stale_us - SHORT_FRAME_US, error=-1)
        else:
            bench.sleep(stale_us)
            bench.say(Sleep(stale_us, 0))
        bench.tx()
        bench.sleep(SECOND_US)


def _send_and_release(bench: Bench, airtime_us: int, late_us: int = 0) -> None:
    bench.supply()
    if bench.say(Acquire(airtime_us)).verdict == "grant":
        bench.sleep(airtime_us + late_us)
        bench.say(Release())


def _start(bench: Bench, boot: Boot) -> int:
    """Boot long ago on a fast clock. Returns the airtime to fill a second with."""
    bench.say(replace(boot, ppm=DRIFT_PPM))
    bench.sleep(WARM_US)
    return large_frame_us(bench)
