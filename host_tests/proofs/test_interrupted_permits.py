"""A detection or an exception at any line of a decision never leaves a frame unprotected."""

from itertools import product

import pytest

from host_tests import law
from host_tests.firmware import oracles
from host_tests.firmware.bench import EVERYWHERE_KHZ, QUIET_TENTHS, SECOND_US, Bench
from host_tests.firmware.oracles import Judge
from host_tests.proofs.interrupts import EXCEPTIONS, Interrupter
from host_tests.proofs.states import States

WRAP = 1 << 30
# Profile, channels or band, words, and the radio's range of power.
SETUPS = {
    "lbt": ("material-contact", [(2900, 3400)], ("lbt",), (-500, -500)),
    "lbt, ldc, share": ("material-contact", [(3100, 3800)], ("lbt", "ldc"), (-413, -413)),
    "contact, share": ("material-contact", [(3400, 3800)], (), (-500, -500)),
    "daa": ("generic", [2, 1], ("daa",), (-413, -413)),
    "daa, zones": ("generic", [2], ("daa",), (-800, -413)),
    "daa, tpc": ("vehicle", [2], ("daa", "tpc", "exterior"), (-650, -413)),
    "trigger, tpc": ("vehicle-access", [9], ("trigger", "tpc"), (-600, -413)),
    "height": ("aircraft", [(7250, 7750)], (), (-680, -413)),
}


class Device(Bench):
    """Held to what is legal only. After a fault, the gate may refuse what it could have granted."""

    def boot(self):
        super().boot()
        self.stops = 0
        self.gate.on_abort = self._stop

    def offer(self, airtime_us, delay_us=0):
        gate, stops = self.gate, self.stops
        if not (
            gate.acquire_delayed(airtime_us, delay_us) if delay_us else gate.acquire(airtime_us)
        ):
            return False
        if gate.aborted:
            assert self.stops > stops, "the frame was aborted, and the radio was not told"
        else:
            end_us = self.now_us + delay_us + airtime_us
            level = self._level_tenths(Judge.EXACT, end_us)
            assert self.power[0] <= gate.psd_tenths <= level, "an illegal frame was granted"
            self.bursts.append((end_us - airtime_us, end_us))
            self.wait(delay_us + airtime_us)
        gate.release()
        return True

    def take_all(self):
        """Listening all the while, so that only a budget or a lost permit can refuse."""
        for airtime_us in (5_000, 700):
            for _ in range(25):
                if not self.offer(airtime_us):
                    break
                self.hear_since(airtime_us)
                self.hear(10)

    def hear_since(self, span_us):
        self.hear(span_us, deaf_us=-span_us)

    def check_budgets(self):
        oracles.check_budgets(
            self.bursts, "ldc" in self.words, law.share_us(self.profile, self.band_khz)
        )

    def _stop(self):
        self.stops += 1


# The interrupts.


def alarm(device):
    device.history.alarms_us.append(device.now_us)
    device.gate.alarm()


def contact_lost(device):
    device.history.touching = False
    device.gate.report_contact(False)


def detections(setup):
    profile, _, words, _ = SETUPS[setup]
    listens = "lbt" in words or "daa" in words
    return [alarm] * listens + [contact_lost] * profile.startswith("material")


# What is interrupted.


def frame(device):
    device.offer(4_000)


def delayed_frame(device):
    device.offer(2_000, 1_000)


def exchange(device):
    if device.gate.begin_exchange((1_000, 2_000), 4_000):
        device.offer(1_000)
        device.offer(2_000)


def report_and_frame(device):
    device.wait(100)
    device.history.reports.append((device.now_us, *EVERYWHERE_KHZ, QUIET_TENTHS, 100))
    device.gate.report_listening(*EVERYWHERE_KHZ, QUIET_TENTHS, 100)
    frame(device)


def look_and_frame(device):
    device.look()
    frame(device)


# Where it starts. Each of these follows 15 s of doing everything right, and returns the operation.


def first_frame(device):
    return frame


def with_the_answer_ready(device):
    assert device.offer(500)
    device.hear_since(500)
    return exchange


def as_a_report_comes(device):
    assert device.offer(500)
    device.hear_since(500)
    return report_and_frame


def as_the_quiet_time_is_reached(device):
    device.alarm()
    device.hear(1)
    device.hear(12_001_150 if "lbt" in device.words else 5_100_450)
    return report_and_frame


def with_an_alarm_pending(device):
    device.alarm()
    return report_and_frame


def as_the_origin_moves(device):
    device.hear(65_536_000 - device.now_us - 15 * SECOND_US - 1_000)
    device.oblige()
    assert device.offer(500)
    device.hear_since(500)
    return exchange


def with_every_report_stale(device):
    assert device.offer(500)
    device.wait(WRAP)
    return frame


def after_a_missing_release(device):
    assert device.gate.acquire(2_000)
    device.bursts.append((device.now_us, device.now_us + 2_000))
    device.hear(2_100)
    return delayed_frame


def with_the_second_spent(device):
    device.take_all()
    return frame


def as_the_second_turns(device):
    device.take_all()
    device.hear(SECOND_US - 50_000)
    return look_and_frame


STARTS = (
    first_frame, with_the_answer_ready, as_a_report_comes, as_the_quiet_time_is_reached,
    with_an_alarm_pending, as_the_origin_moves, with_every_report_stale, after_a_missing_release,
    with_the_second_spent, as_the_second_turns,
)  # fmt: skip

# How the application goes on.


def keeps_listening(device):
    """Asks just before each quiet time could be over, and just after the longest."""
    device.take_all()
    for span_us in (30_000, SECOND_US, 4 * SECOND_US, 6_700_000, 3 * SECOND_US):
        device.hear(span_us)
        device.offer(200)
        device.hear_since(200)


def falls_silent(device):
    """Asks just after each report has lapsed."""
    for wait_us in (0, 10_000, 2 * SECOND_US, 8 * SECOND_US, 50 * SECOND_US, 90 * SECOND_US):
        device.wait(wait_us)
        device.offer(200)


def prove(setup, start, interrupter, faults):
    """Returns the number of distinct states judged."""
    device = Device(*SETUPS[setup], (0, 0))
    device.oblige()
    operation = start(device)
    states = States(device)
    outcomes = interrupter.outcomes(device, states, {states.save(): ""}, operation, faults)
    for (state, story), go_on in product(outcomes.items(), (keeps_listening, falls_silent)):
        states.restore(state)
        try:
            go_on(device)
            device.wait(100 * SECOND_US)
            device.offer(200)  # Books that were left in doubt cost a silent second.
            device.recover()
            device.finish()
            device.check_budgets()
        except AssertionError as error:
            error.add_note(f"{setup}, {start.__name__}: {story}then it {go_on.__name__}")
            raise
    return len(outcomes)


@pytest.mark.parametrize("start", STARTS, ids=lambda start: start.__name__)
def test_a_detection_at_any_line_stops_or_refuses_the_frame(start):
    for setup in ("lbt", "daa, zones"):
        assert prove(setup, start, Interrupter(), detections(setup))


@pytest.mark.parametrize(("setup", "start"), list(zip(SETUPS, STARTS[::-1], strict=False)))
def test_an_exception_at_any_line_opens_nothing(setup, start):
    assert prove(setup, start, Interrupter(), EXCEPTIONS[:1])


@pytest.mark.slow
def test_a_detection_between_any_two_instructions_from_every_start():
    interrupter = Interrupter("opcode")
    starts = list(product(filter(detections, SETUPS), STARTS))
    judged = sum(prove(setup, start, interrupter, detections(setup)) for setup, start in starts)
    print(f"\npermits, a detection: {len(starts)} starts, {interrupter.sum_up(judged)}")


@pytest.mark.slow
def test_every_exception_at_every_line_from_every_start():
    interrupter = Interrupter()
    starts = list(product(SETUPS, STARTS))
    judged = sum(prove(setup, start, interrupter, EXCEPTIONS) for setup, start in starts)
    print(f"\npermits, an exception: {len(starts)} starts, {interrupter.sum_up(judged)}")
