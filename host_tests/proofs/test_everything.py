"""Every setting and every public call, drawn together, since faults lie where features meet.

What the radio sends is judged in true time, and each of the gate's promises is held to its word.
"""

from contextlib import suppress

from hypothesis import assume, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, precondition, rule

from host_tests.proofs.device import HOUR_US, SECOND_US, Device
from uwbgate import SetupError
from uwbgate.mitigations.daa import TABLE

WRAP = 1 << 30
FIXED = (-41.3, -41.3)
EVERYWHERE_KHZ = (0, 11_000_000)
# Profile, channels, words, and the radio's range of power.
TIMED = (
    ("generic", (2, 5), ("ldc",), FIXED),
    ("generic", (5, 9), (), FIXED),
    ("generic", (5, 9), (), (-41.21, -41.21)),
    ("vehicle-other", (9, 5), ("ldc", "exterior"), FIXED),
)
PERMITTED = (
    ("material-contact", (3, 1), ("ldc",), FIXED),
    ("material-contact", (1, 3), ("lbt", "daa"), (-50, -41.3)),
    ("generic", (1, 3), ("daa",), FIXED),
    ("vehicle-access", (9, 5), ("trigger", "ldc"), FIXED),
    ("vehicle", (1, 3), ("daa", "tpc", "exterior"), (-70, -41.3)),
    ("aircraft", (9, 8), (), (-68, -41.3)),
)
of = st.sampled_from
# Small caps make the hour bind within a few steps. The lives only shrink, as the judge knows none.
all_settings = st.fixed_dictionaries(
    {},
    optional={
        "burst_us": of([1_000, 5_000]),
        "second_us": of([6_000, 50_000]),
        "hour_us": of([100_000, 100_001, 600_000]),
        "mean_off_us": of([10_000, 70_000]),
        "mean_off_window_us": of([200_000, 3 * SECOND_US]),
        "disregard_us": of([400, 1_500, 4_000]),
        "reserve_us": of([1_000, 20_000]),
        "pace_depth_us": of([6_000, 30_000]),
        "clock_ppm": of([100, 20_000]),
        "sleep_ppm": of([1_000, 50_000]),
        "trigger_window_ms": of([50, 10_000]),
        "height_life_ms": of([2_000, 60_000]),
        "daa_table": of([TABLE, tuple((*row[:3], 500, row[4]) for row in TABLE)]),
        "tpc_margin_tenths": of([0, 100]),
        "tpc_deadband_tenths": of([1, 30]),
    },
)
airtimes = of([1, 32, 200, 1_000, 2_500, 4_000, 4_754, 5_000]) | st.integers(1, 5_001)
delays = of([0, 0, 1, 399, 3_000, 100_000, 104_000, 500_000])
pauses = of(
    [0, 1, 5, 399, 3_900, 38_000, 950_000, SECOND_US, 21 * SECOND_US, 65_536_000, WRAP, HOUR_US]
) | st.integers(0, 1_100_000)
events = st.one_of(
    st.tuples(st.just("tune"), of([0, 1])),
    st.tuples(
        st.just("hear"), of([-900, -500, -300, 0]), of([EVERYWHERE_KHZ, (3_500_000, 3_520_000)])
    ),
    st.tuples(st.just("contact"), st.booleans()),
    st.tuples(st.just("height"), of([500, 5_000, 40_000])),
    st.tuples(of(["alarm", "trigger", "ack", "end_trigger", "margin", "miss", "look"])),
)
# A change of band and then a victim in the old one would seldom be drawn by chance.
mid_frame = st.lists(events, max_size=3) | st.tuples(st.tuples(st.just("tune"), of([0, 1])), events)
needs_no_event = precondition(lambda self: self.timed)


class Everything(RuleBasedStateMachine):
    @initialize(
        setup=of(TIMED) | of(PERMITTED),
        ledger=st.booleans(),
        ticks=of([0, WRAP - 1, WRAP - 1_200_000]),
        error=of([1, -1, 0]),
        keywords=all_settings,
        idle_us=of([0, 5 * SECOND_US, 30 * SECOND_US]),
    )
    def start(self, setup, ledger, ticks, error, keywords, idle_us):
        self.timed, ppm = setup in TIMED, error * keywords.get("clock_ppm", 100)
        try:
            self.device = Device(*setup, ledger, ticks, ppm, keywords)
        except SetupError:
            assume(False)
        self.device.wait(idle_us)
        if not self.timed:
            self.oblige()

    def teardown(self):
        if hasattr(self, "device"):
            self.device.check_budgets()

    def ask(self, airtime_us, delay_us=0, urgent=False):
        """A grant must be legal until its frame ends, and a wait must be long enough."""
        device, gate = self.device, self.device.gate
        if gate.acquire_delayed(airtime_us, delay_us, urgent):
            legal_tenths = device.legal_tenths(gate.channel, device.now_us + delay_us + airtime_us)
            assert max(gate.psd_tenths, device.power[0] * 10) <= legal_tenths, "level"
            return True
        if gate.verdict == "wait":
            later = device.later(gate.wait_ms * 1000)
            assert later.acquire(airtime_us, urgent) or later.verdict == "blocked", "short wait"
        return False

    # Sending, well and badly.

    @rule(
        airtime_us=airtimes,
        delay_us=delays,
        urgent=st.booleans(),
        during=mid_frame,
    )
    def send(self, airtime_us, delay_us, urgent, during):
        """Events come between the grant and the frame, and must stop it if they make it illegal."""
        device, gate = self.device, self.device.gate
        if self.ask(airtime_us, delay_us, urgent):
            channel, tenths = gate.channel, gate.psd_tenths
            for event in during:
                self.happen(event)
                assert gate.aborted or tenths <= device.legal_tenths(channel, device.now_us), (
                    "abort"
                )
            if not gate.aborted:
                end_us = device.emit(device.now_us + delay_us, airtime_us, channel)
                device.wait(end_us - device.now_us)
            gate.release()

    @rule(airtime_us=airtimes, gap_us=of([0, 1, 300, 3_900, 39_000]), urgent=st.booleans())
    def flood(self, airtime_us, gap_us, urgent):
        device, gate = self.device, self.device.gate
        for _ in range(4):
            for _ in range(30):
                if not gate.acquire(airtime_us, urgent):
                    break
                device.transmit(airtime_us)
                gate.release()
                device.wait(gap_us)
            self.send(airtime_us, 0, urgent, ())
            if gate.verdict == "wait":
                device.wait(gate.wait_ms * 1000)

    @rule(
        airtimes_us=st.lists(of([141, 210, 1_000, 2_400]), min_size=1, max_size=4),
        gap_us=of([5, 300, 1_000, 2_000]),
        spanned=st.booleans(),
        urgent=st.booleans(),
        sends=of([4, 4, 1]),
    )
    def exchange(self, airtimes_us, gap_us, spanned, urgent, sends):
        device, gate = self.device, self.device.gate
        device.wait(max([0] + [end - device.now_us for _, end, _ in device.air[-40:]]))
        span_us = sum(airtimes_us) + gap_us * (len(airtimes_us) - 1)
        if not gate.begin_exchange(airtimes_us, span_us * spanned, urgent):
            if (gate.verdict, gate.reason) == ("never", "burst") and spanned:
                assert span_us * 1.05 > device.limit("burst_us"), "needless never"
            return
        for index, airtime_us in enumerate(airtimes_us[:sends]):
            # Frames that a wrong clock cannot tell apart touch, which no exchange may do.
            device.wait(gap_us if index else 0)
            if not self.ask(airtime_us):
                touches = gate.reason == "burst" and gap_us < 300
                assert gate.verdict != "wait" or touches, "broken promise"
                break
            device.transmit(airtime_us)
            gate.release()
        gate.end_exchange()

    @needs_no_event
    @rule(
        airtime_us=airtimes,
        before_us=of([0, 399, 11_000, 400_000]),
        after_us=pauses,
        releases=of([0, 1, 2]),
    )
    def send_held_up(self, airtime_us, before_us, after_us, releases):
        if self.ask(airtime_us):
            self.device.wait(before_us)
            self.device.transmit(airtime_us)
            self.device.wait(after_us)
            for _ in range(releases):
                self.device.gate.release()

    @needs_no_event
    @rule(
        slots=st.lists(st.tuples(of([1_000, 4_000, 5_000]), delays), min_size=1, max_size=4),
        short_us=of([None, 20]),
    )
    def book_slots_ahead(self, slots, short_us):
        """Each is released at once. Then it may ask again, just before the last has gone."""
        device = self.device
        for airtime_us, delay_us in slots:
            if self.ask(airtime_us, delay_us):
                device.emit(device.now_us + delay_us, airtime_us, device.gate.channel)
                device.gate.release()
        if short_us and device.air:
            device.wait(max(0, device.air[-1][1] - short_us - device.now_us))
            self.send(5_000, 0, False, ())

    # Events.

    @rule()
    def oblige(self):
        """Do all that any permit could ask for."""
        for span_us in (1, 15 * SECOND_US):
            self.device.wait(span_us)
            self.happen(("hear", -900, EVERYWHERE_KHZ, span_us))
        for event in (("trigger",), ("contact", True), ("height", 40_000), ("margin",)):
            self.happen(event)

    @rule(event=events)
    def happen(self, event):
        device, gate, history = self.device, self.device.gate, self.device.history
        match event:
            case "tune", index:
                gate.tune(device.channels[index])
            case "hear", level, range_khz, *span:
                span_us, clock = sum(span), device.clock
                history.reports.append((device.now_us, *range_khz, level, span_us))
                ticks = clock.device_us(clock.true_us) - clock.device_us(clock.true_us - span_us)
                gate.report_listening(*range_khz, level, ticks)
            case "contact", touching:
                history.touching = touching
                gate.report_contact(touching)
            case "height", height_m:
                history.height_us, history.height_m = device.now_us, height_m
                gate.report_height(height_m)
            case ("alarm",):
                history.alarms_us.append(device.now_us)
                gate.alarm()
            case ("trigger",):
                history.triggered_us = device.now_us
                gate.trigger()
            case ("ack",):
                if device.now_us - 10 * SECOND_US <= (history.triggered_us or -HOUR_US):
                    history.triggered_us = device.now_us
                gate.report_ack()
            case ("end_trigger",):
                history.triggered_us = None
                gate.end_trigger()
            case ("margin",):
                gate.report_margin(-500)
            case ("miss",):
                gate.report_miss()
            case ("look",):
                gate.poll(), gate.status(), gate.usable_channel(), gate.explain()

    # Time, sleep and power.

    @rule(pause_us=pauses)
    def pause(self, pause_us):
        self.device.wait(pause_us)

    def overstated_ms(self, true_ms):
        return true_ms + true_ms * self.device.settings.get("sleep_ppm", 50_000) // 1_000_000

    @rule(true_ms=of([1, 960, 3_430_000]), ticks_run=st.booleans())
    def light_sleep(self, true_ms, ticks_run):
        device = self.device
        device.wait(true_ms * 1000 * ticks_run)
        device.now_us += true_ms * 1000 * (not ticks_run)
        device.history.alarms_us.append(device.now_us)
        device.gate.report_sleep(self.overstated_ms(true_ms))

    @rule(true_ms=of([0, 1, 500, 60_000, 3_430_000]), first_write_fails=st.booleans())
    def deep_sleep(self, true_ms, first_write_fails):
        device = self.device
        if first_write_fails:
            device.snapshot.fault = ("truncated", 0, "error")
            with suppress(OSError):
                device.gate.suspend()
            device.snapshot.fault = None
        device.gate.suspend()
        device.now_us += true_ms * 1000
        device.boot(self.overstated_ms(true_ms))
        assert true_ms < 60_000 or device.gate.second_left_us() != 0, "snapshot dropped"

    @rule(airtime_us=airtimes, off_us=pauses, in_a_frame=st.booleans())
    def power_cut(self, airtime_us, off_us, in_a_frame):
        if in_a_frame and self.ask(airtime_us):
            self.device.transmit(airtime_us)
        self.device.cut(off_us + 5_000)  # No board boots sooner.

    @rule(back_us=of([3, SECOND_US, HOUR_US]))
    def clock_steps_back(self, back_us):
        self.device.gate.poll()
        self.device.clock.true_us -= back_us
        self.device.gate.poll()


TestEverything = Everything.TestCase
TestEverything.settings = settings(stateful_step_count=25, max_examples=2 * settings().max_examples)
