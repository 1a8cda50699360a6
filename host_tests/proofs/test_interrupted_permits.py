"""Any call, or an exception, at any line of any other call.

The call that interrupts never raises, never loses a detection, a loss of contact, a lower height or
a trigger's end, and never gives permission that was not earned.
"""

import pickle
import sys
from functools import partial
from itertools import product

import pytest

from host_tests.proofs.interrupted_device import LOUD, QUIET, SECOND_US, Device, Setup
from host_tests.proofs.interrupts import EXCEPTION, Interrupter
from uwbgate import Gate

WRAP = 1 << 30
SENSOR = {"profile": "material-contact", "band": (3100, 3800)}
SETUPS = {
    "lbt": Setup("lbt contact", {**SENSOR, "use": ("lbt", "ldc")}, second_us=49_999),
    "contact": Setup("contact", {**SENSOR, "band": (3400, 3800), "psd": -50}, -500, 100_000),
    "daa": Setup("daa", {"profile": "generic", "channel": 2, "use": ("daa",), "min_psd": -80}),
    "trigger": Setup(
        "trigger tpc",
        {"profile": "vehicle-access", "channel": 9, "use": ("trigger", "tpc"), "min_psd": -60},
    ),
    "height": Setup("height", {"profile": "aircraft", "band": (7250, 7750), "min_psd": -68}),
}


class Call:
    """Something that a device does, and the rules that have a use for it: by default, all."""

    def __init__(self, name, action, rules="", stops=False):
        self.__name__, self._action, self._rules, self._stops = name, action, rules.split(), stops

    def __call__(self, device):
        self._action(device)
        device.check_air()

    def suits(self, setup):
        return not self._rules or bool(set(self._rules) & set(SETUPS[setup].rules.split()))

    def as_interrupt(self):
        def interrupt(device):
            device.wait(1)
            note, device.clock.note = device.clock.note, None  # That is for the outer call.
            self._action(device)
            device.clock.note = note
            # At once, since the call that it interrupts may take long, unless that is stopping it.
            if self._stops and not device.forbidding:
                device.check_air()

        interrupt.__name__ = self.__name__
        return interrupt


def fill_the_inbox(device):
    """With whatever gives the most permission."""
    for _ in range(8):
        if "height" in device.rules:
            device.height(40_000)
        elif "trigger" in device.rules:
            device.trigger()
        else:
            device.hear(with_span=False)


def behind_a_full_inbox(action):
    return lambda device: (fill_the_inbox(device), action(device))


def nonsense(device):
    """It may raise only where it interrupts nothing."""
    busy = device.gate._busy
    try:
        device.gate.report_listening(3_100, 3_400, QUIET)
    except ValueError:
        assert not busy, "it raised while the gate was busy"


def look(device):
    gate = device.gate
    return gate.usable_channel(), gate.second_left_us(), gate.hour_left_us()


LISTENS = "lbt daa"
POSTPONED = (
    ("loud", lambda device: device.hear(LOUD), LISTENS),
    ("loud_with_no_span", lambda device: device.hear(LOUD, with_span=False), LISTENS),
    ("in_zone_2", lambda device: device.hear(-500), "daa"),
    ("end_trigger", Device.end_trigger, "trigger"),
    ("lower", lambda device: device.height(10_000), "height"),
    ("lowest", lambda device: device.height(500), "height"),
)
CALLS = {
    call.__name__: call
    for call in (
        *(Call(*call, stops=True) for call in POSTPONED),
        Call("alarm", Device.alarm, LISTENS, stops=True),
        Call("contact_lost", lambda device: device.contact(False), "contact", stops=True),
        Call("close", Device.close, stops=True),
        Call("quiet", Device.hear, LISTENS),
        Call("quiet_with_no_span", lambda device: device.hear(with_span=False), LISTENS),
        Call("deaf", Device.deaf, LISTENS),
        Call("contact", lambda device: device.contact(True), "contact"),
        Call("trigger", Device.trigger, "trigger"),
        Call("ack", Device.ack, "trigger"),
        Call("higher", lambda device: device.height(40_000), "height"),
        Call("margin", Device.margin, "tpc"),
        Call("miss", Device.miss, "tpc"),
        Call("sleep", Device.sleep),
        Call("release", Device.release),
        Call("poll", lambda device: device.gate.poll()),
        Call("status", lambda device: device.gate.explain()),  # Which calls `status`.
        Call("look", look),
        Call("begin_exchange", lambda device: device.gate.begin_exchange((500, 500), 2_000)),
        Call("end_exchange", lambda device: device.gate.end_exchange()),
        Call("is_possible", lambda device: device.gate.is_possible((500,))),
    )
}
OPERATIONS = CALLS | {
    call.__name__: call
    for call in (
        Call("acquire", lambda device: device.acquire(4_000)),
        Call("acquire_delayed", lambda device: device.acquire(2_000, 1_000)),
        Call("tune", lambda device: device.tune(5), "daa"),
        Call("suspend", Device.suspend, "trigger"),
    )
}
INTERRUPTS = CALLS | {
    call.__name__: call
    for call in (
        Call("frame", lambda device: device.offer(50)),
        Call("nonsense", nonsense, LISTENS),
        *(
            Call(f"overflow_and_{name}", behind_a_full_inbox(action), rules, stops=True)
            for name, action, rules in POSTPONED
        ),
    )
}


def interrupts(setup, names=INTERRUPTS):
    return [INTERRUPTS[name].as_interrupt() for name in names if INTERRUPTS[name].suits(setup)]


# Where it starts. Each of these follows 15 s of doing everything right.


def ready(device):
    assert device.offer(500)
    device.listen(100)
    device.wait(100)


def in_the_air(device):
    assert device.acquire(4_000)
    device.wait(100)


def with_nothing_earned(device):
    assert device.offer(500)
    device.contact(False)
    device.height(10_000)
    device.wait(WRAP)


def as_the_quiet_time_is_reached(device):
    device.alarm()
    device.listen(1)
    device.listen((12_000_000 if "lbt" in device.rules else 5_100_000) - 10)
    device.wait(5)


def at_half_height(device):
    device.height(10_000)


def with_an_alarm_pending(device):
    device.alarm()


def as_the_origin_moves(device):
    device.listen(65_536_000 - device.now_us - 15 * SECOND_US - 1_000)
    device.oblige()
    in_the_air(device)
    device.wait(1_000)


def after_a_missing_release(device):
    assert device.acquire(2_000)
    assert not device.acquire(2_000)
    device.listen(2_100)
    device.in_air = None


def with_the_second_spent(device):
    take_all(device)


def with_other_interrupts_to_come(device):
    """They fill the inbox when the gate next reads its clock, and may be interrupted themselves."""
    ready(device)
    device.clock.on_read.append(partial(fill_the_inbox, device))


RARE_STARTS = (
    with_nothing_earned, as_the_quiet_time_is_reached, at_half_height, with_an_alarm_pending,
    as_the_origin_moves, after_a_missing_release, with_the_second_spent,
    with_other_interrupts_to_come,
)  # fmt: skip

# How the application goes on.


def take_all(device):
    """Listening all the while, so that only a budget or a lost permit can refuse."""
    for airtime_us in (5_000, 700):
        for _ in range(25 if device.setup.second_us < SECOND_US else 1):
            if not device.offer(airtime_us):
                break
            device.listen(10)


def keeps_listening(device):
    """Asks just before each quiet time could be over, and just after the longest."""
    if device.in_air:
        device.finish()
    take_all(device)
    for span_us in (30_000, SECOND_US, 4 * SECOND_US, 6_700_000, 3 * SECOND_US):
        device.listen(span_us)
        device.offer(200)


def falls_silent(device):
    """Asks just after each report has lapsed."""
    if device.in_air:
        device.finish()
    for wait_us in (0, 10_000, 2 * SECOND_US, 8 * SECOND_US, 50 * SECOND_US):
        device.wait(wait_us)
        device.offer(200)


def loses_every_permit(device):
    """A frame in the air must still be stopped. Without one, the ticks come round unseen."""
    if device.in_air:
        device.hear(LOUD)
        device.contact(False)
        device.end_trigger()
        device.height(500)
        device.check_air()
        device.finish()
    device.wait(WRAP)
    device.offer(200)


def recovers(device):
    device.check_second()
    device.wait(100 * SECOND_US)
    device.offer(200)  # Books that were left in doubt cost a silent second.
    closed_by = device.closed_by()
    if not (device.closed or closed_by.startswith(CLOSURES)):
        device.oblige()
        assert device.acquire(200), f"it does not get back to sending: {closed_by}"
        assert device.gate.psd_tenths == device.setup.top_tenths


CLOSURES = ("closed: suspended", "closed: on_abort failed", "closed: tune was cut short")
WAYS_ON = (keeps_listening, falls_silent, loses_every_permit)


def prove(setup, start, operation, interrupter, faults, ways_on=WAYS_ON):
    """Returns the number of distinct states judged."""
    if operation == "sleep":  # No gate can tell that a frame came between a sleep and its report.
        faults = [fault for fault in faults if fault.__name__ != "frame"]
    device = Device(SETUPS[setup])
    device.oblige()
    start(device)
    starts = {pickle.dumps(device): f"{setup}, {start.__name__}, in {operation}: "}
    outcomes = interrupter.outcomes(starts, OPERATIONS[operation], faults)
    for (state, story), go_on in product(outcomes.items(), ways_on):
        device = pickle.loads(state)
        try:
            device.check_air()
            go_on(device)
            if go_on is ways_on[0]:
                recovers(device)
        except Exception as error:
            error.add_note(f"{story}then it {go_on.__name__}")
            raise
    return len(outcomes)


QUESTIONS = ("status", "look", "is_possible")
ONE_OF_EACH_KIND = (
    "loud", "quiet", "alarm", "contact_lost", "trigger", "end_trigger", "lower", "release", "frame",
)  # fmt: skip


def every_case(setup):
    """A start, the call that is interrupted, and the calls that interrupt it."""
    everything = [name for name, call in OPERATIONS.items() if call.suits(setup)]
    commonest = [name for name in ("acquire", "quiet", "trigger", "higher") if name in everything]
    changing = [name for name in everything if name not in QUESTIONS]
    return [
        *product([in_the_air], changing, [INTERRUPTS]),
        *product([ready], commonest, [INTERRUPTS]),
        *product([in_the_air], QUESTIONS, [ONE_OF_EACH_KIND]),
        *product([ready], [name for name in changing if name not in commonest], [ONE_OF_EACH_KIND]),
        *product(RARE_STARTS, commonest, [ONE_OF_EACH_KIND]),
    ]


def test_every_public_call_is_interrupted():
    entered, before = set(), sys.getprofile()
    for setup in SETUPS:
        for start, operation, _ in every_case(setup):
            device = Device(SETUPS[setup])
            if start is in_the_air:
                sys.setprofile(lambda frame, *_: entered.add(frame.f_code.co_qualname))
                try:
                    OPERATIONS[operation](device)
                finally:
                    sys.setprofile(before)
    assert {f"Gate.{name}" for name in vars(Gate) if name[0] != "_"} - entered == set()


@pytest.mark.parametrize("setup", ["contact", "daa", "trigger", "height"])
def test_any_call_at_any_line_of_acquire_leaves_no_illegal_frame(setup):
    assert prove(setup, ready, "acquire", Interrupter(), interrupts(setup))


@pytest.mark.parametrize(
    ("setup", "report"), [("lbt", "quiet"), ("trigger", "ack"), ("height", "higher")]
)
def test_any_call_at_any_line_of_a_report_stops_a_frame_that_it_must(setup, report):
    assert prove(setup, in_the_air, report, Interrupter(), interrupts(setup))


@pytest.mark.parametrize(
    ("setup", "start"), list(zip([*SETUPS] * 2, (ready, in_the_air, *RARE_STARTS), strict=True))
)
def test_an_exception_at_any_line_opens_nothing(setup, start):
    assert prove(setup, start, "acquire", Interrupter(), [EXCEPTION])


@pytest.mark.parametrize("operation", ["acquire", "quiet_with_no_span", "poll"])
@pytest.mark.parametrize("setup", ["lbt", "daa"])
def test_a_quiet_report_at_any_line_keeps_the_band_open(setup, operation):
    def sends_at_full_power(device):
        device.finish()
        device.listen(10)
        assert device.offer(200) and device.gate.psd_tenths == device.setup.top_tenths

    faults = interrupts(setup, ["quiet", "quiet_with_no_span"])
    assert prove(setup, ready, operation, Interrupter(), faults, [sends_at_full_power])


@pytest.mark.parametrize("with_span", [True, False])
@pytest.mark.parametrize(("setup", "quiet_ms"), [("lbt", 12_000), ("daa", 5_100)])
def test_quiet_reports_in_the_middle_of_calls_open_the_band(setup, quiet_ms, with_span):
    device = Device(SETUPS[setup])
    device.contact(True)
    for _ in range(quiet_ms // 5 + 3):
        device.wait(5_000)
        device.clock.on_read.append(partial(device.hear, with_span=with_span))
        device.gate.poll()
    assert device.acquire(200) and device.gate.psd_tenths == device.setup.top_tenths


@pytest.mark.slow
@pytest.mark.parametrize("setup", SETUPS)
def test_every_call_and_exception_at_every_line_of_every_call(setup):
    interrupter = Interrupter()
    judged = sum(
        prove(setup, start, operation, interrupter, [*interrupts(setup, names), EXCEPTION])
        for start, operation, names in every_case(setup)
    )
    print(f"\n{setup}: {interrupter.sum_up(judged)}")


@pytest.mark.slow
@pytest.mark.parametrize("setup", SETUPS)
def test_a_loss_of_permission_between_any_two_instructions_of_acquire(setup):
    interrupter = Interrupter("opcode")
    faults = interrupts(setup, ("alarm", "loud", "contact_lost", "end_trigger", "lowest", "close"))
    starts = (ready, after_a_missing_release, with_other_interrupts_to_come)
    judged = sum(prove(setup, start, "acquire", interrupter, faults) for start in starts)
    print(f"\n{setup}, by instruction: {interrupter.sum_up(judged)}")
