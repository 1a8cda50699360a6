"""A device on a bench: each step goes to a gate and into a history, and the oracles judge both."""

from hypothesis import strategies as st

from host_tests import law
from host_tests.firmware import oracles
from host_tests.firmware.oracles import History, Judge
from uwbgate import Gate
from uwbgate.testing import MemoryStore, VirtualClock

SECOND_US = 1_000_000
EVERYWHERE_KHZ = (0, 11_000_000)
QUIET_TENTHS = -900


def new_gate(profile, **options):
    """A gate and its exact clock."""
    clock = VirtualClock()
    return Gate(profile, clock=clock, **options), clock


def grant_tenths(gate, airtime_us=2):
    """Ask for a frame and give it straight back. Its level; or why it was refused."""
    if not gate.acquire(airtime_us):
        return f"{gate.verdict} {gate.reason}"
    gate.release()
    return gate.psd_tenths


def listen(gate, clock, span_us, level_tenths=QUIET_TENTHS, range_khz=EVERYWHERE_KHZ):
    clock.advance(span_us)
    gate.report_listening(*range_khz, level_tenths, span_us)


def at_most_us(life_us):
    """What a life comes to on a clock that may be 100 ppm slow and a tick out at each end."""
    return life_us - life_us // 9999 - 2


def at_least_us(wait_us):
    return wait_us + wait_us // 9999 + 2


class Bench:
    def __init__(self, profile, places, words, power, ticks_and_ppm):
        """`places` are channels, or one band in MHz. `power` is the radio's range in tenths."""
        self.profile, self.places, self.words, self.power = profile, places, tuple(words), power
        self._ticks_and_ppm = ticks_and_ppm
        self._store = MemoryStore()
        self.now_us = 0
        self.bursts = []
        self._air_end_us = None
        self.boot()

    def run(self, steps):
        for name, *arguments in steps:
            getattr(self, name)(*arguments)
        self.finish()
        shares_us = [law.share_us(self.profile, self._band_khz(place)) for place in self.places]
        oracles.check_budgets(self.bursts, "ldc" in self.words, min(shares_us))

    def oblige(self):
        """Do all that any rule could ask for."""
        self.hear(1)
        self.hear(15 * SECOND_US)
        self.trigger()
        self.contact(True)
        self.height(40_000)
        self.margin(-1000)

    def recover(self):
        """Whatever went before, an application that does everything right reaches the top."""
        self.oblige()
        top = law.best_tenths(self.profile, self.band_khz, self.words, *self.power)[0]
        assert self.send(200) == top

    # Time.

    def boot(self):
        self._cut_short()
        self.clock = VirtualClock(*self._ticks_and_ppm)
        self.history = History(self.now_us)
        place = self.places[0]
        self.band_khz, self._level = self._band_khz(place), None
        self.gate = Gate(
            self.profile,
            use=self.words,
            min_psd=self.power[0] / 10,
            psd=self.power[1] / 10,
            store=self._store,
            clock=self.clock,
            **({"channels": self.places} if isinstance(place, int) else {"band": place}),
        )

    def wait(self, duration_us):
        until_us = self.now_us + duration_us
        if self._air_end_us is not None and self._air_end_us <= until_us:
            self._advance(self._air_end_us)
            self._air_end_us = None
            self.gate.release()
        self._advance(until_us)

    def finish(self):
        if self._air_end_us is not None:
            self.wait(self._air_end_us - self.now_us)

    def sleep(self, duration_ms):
        self.finish()
        self.now_us += duration_ms * 1000
        self.history.slept_us = self.now_us
        self.history.alarms_us.append(self.now_us)
        self.gate.report_sleep(duration_ms)

    def look(self):
        """None of these may change an answer."""
        self.gate.poll()
        self.gate.status()
        self.gate.usable_channel()

    # Reports.

    def hear(self, span_us, level=QUIET_TENTHS, range_khz=EVERYWHERE_KHZ, deaf_us=0):
        """Listen for a span, after being deaf for a while; if that is negative, overlap."""
        self.wait(max(0, span_us + deaf_us))
        self.history.reports.append((self.now_us, *range_khz, level, span_us))
        device_us, true_us = self.clock.device_us, self.clock.true_us
        ticks = device_us(true_us) - device_us(true_us - span_us)
        self.gate.report_listening(*range_khz, level, min(ticks, (1 << 30) - 1))
        self._check_air()

    def alarm(self):
        self.history.alarms_us.append(self.now_us)
        self.gate.alarm()
        self._check_air(may_abort=True)

    def trigger(self):
        self.history.triggered_us = self.now_us
        self.gate.trigger()
        self._check_air()

    def end_trigger(self):
        self.history.triggered_us = None
        self.gate.end_trigger()
        self._check_air()

    def contact(self, touching):
        self.history.touching = touching
        self.gate.report_contact(touching)
        self._check_air()

    def height(self, height_m):
        self.history.height_us, self.history.height_m = self.now_us, height_m
        self.gate.report_height(height_m)
        self._check_air()

    def margin(self, margin_tenths):
        self.history.feedback_us = self.now_us
        self.gate.report_margin(margin_tenths)
        self._check_air()

    def miss(self):
        self.history.feedback_us = self.now_us
        self.gate.report_miss()
        self._check_air()

    # Sending.

    def tune(self, index):
        if len(self.places) == 1:
            return
        self.finish()
        place = self.places[index % len(self.places)]
        self.gate.tune(place)
        if self._band_khz(place) != self.band_khz:
            self.band_khz, self.history.feedback_us = self._band_khz(place), None

    def choose_channel(self):
        chosen, end_us = self.gate.usable_channel(), self.now_us
        exact, wary = (
            [
                channel
                for channel in self.places
                if not self._ceiling(judge, end_us, self._band_khz(channel))[1]
            ]
            for judge in (Judge.EXACT, Judge.WARY)
        )
        assert chosen in exact or (chosen is None and not wary)
        assert chosen == self.gate.channel or self.gate.channel not in wary
        if chosen not in (None, self.gate.channel):
            self.tune(self.places.index(chosen))

    def send(self, airtime_us, patient=True):
        """Offer a frame, and return its level or None. It stays in the air for the next steps."""
        self.finish()
        gate, end_us = self.gate, self.now_us + airtime_us
        if gate.acquire(airtime_us):
            self._level, self._air_end_us = gate.psd_tenths, end_us
            self.bursts.append((self.now_us, end_us))
            assert not gate.aborted
            assert self.power[0] <= self._level <= self._level_tenths(Judge.EXACT, end_us)
            assert self._level >= self._level_tenths(Judge.WARY, end_us)
            return self._level
        if gate.verdict == "wait":
            assert patient, "a wait was too short"
            assert gate.wait_ms <= 1_005 + airtime_us // 1000 or gate.reason == "hour"
            self.wait(gate.wait_ms * 1000)
            return self.send(airtime_us, patient=False)
        if gate.verdict == "never":
            assert airtime_us > self._longest_us(gate.reason)
        else:
            assert gate.reason in self._ceiling(Judge.WARY, end_us, self.band_khz)[1]
        return None

    def flood(self, airtime_us):
        """Enough frames to fill a second under LDC."""
        for _ in range(28):
            if self.send(airtime_us) is None:
                break
            self.hear(airtime_us + 100)

    def _longest_us(self, rule):
        longest_us = {"burst": 5_000, "lbt": 9_990, "trigger": 9_998_000, "daa": 1_999_000}
        shares_us = [law.share_us(self.profile, self._band_khz(place)) for place in self.places]
        longest_us["second"] = max(shares_us)
        return longest_us[rule]

    def _level_tenths(self, judge, end_us):
        """EXACT: the highest level that may be granted. WARY: the lowest."""
        ceiling = self._ceiling(judge, end_us, self.band_khz)[0]
        if "tpc" not in self.words:
            return ceiling
        if judge is Judge.WARY:  # How low TPC may go is tested on it alone.
            return oracles.SILENCE
        has_feedback = judge.lasts(self.history.feedback_us, 60 * SECOND_US, end_us)
        top = law.best_tenths(self.profile, self.band_khz, self.words, *self.power)[0]
        return min(ceiling, top if has_feedback else max(self.power[0], top - 120))

    def _ceiling(self, judge, end_us, band_khz):
        return oracles.ceiling_tenths(
            judge, self.history, self.profile, band_khz, self.words, self.power, end_us
        )

    def _check_air(self, may_abort=False):
        """A burst in the air is stopped if it has become illegal, and else left alone."""
        if self._air_end_us is None:
            return
        if self.gate.aborted:
            wary = self._ceiling(Judge.WARY, self._air_end_us, self.band_khz)[0]
            assert may_abort or wary < self._level
            self._cut_short()
            self.gate.release()
        else:
            assert self._level <= self._ceiling(Judge.EXACT, self._air_end_us, self.band_khz)[0]

    def _cut_short(self):
        if self._air_end_us is not None:
            self._air_end_us = None
            start_us, _ = self.bursts.pop()
            if start_us < self.now_us:
                self.bursts.append((start_us, self.now_us))

    def _advance(self, until_us):
        self.clock.advance(until_us - self.now_us)
        self.now_us = until_us

    @staticmethod
    def _band_khz(place):
        return law.khz(law.CHANNELS_MHZ[place] if isinstance(place, int) else place)


# Strategies. A step is the name of a method of `Bench`, and its arguments.

_WRAP = 1 << 30
clocks = st.tuples(
    st.sampled_from([0, _WRAP - 1, _WRAP - 5_000, _WRAP - 30_000, _WRAP - 11 * SECOND_US]),
    st.sampled_from([100, -100, 0]),
)
# Around the moves of the gate's origin, both halves of the wrap of `ticks_us`, and six days.
GAPS_US = (
    59_999_000, 61_000_000, 499_999_000, _WRAP // 2, _WRAP, _WRAP + 1_000, 2 * _WRAP,
    3_600_000_000, 6 * 86_400_000_000,
)  # fmt: skip


def around(*durations_us):
    """Durations on, just inside and just outside each deadline."""
    return [
        duration + off * (duration // 20_000 + 1)
        for duration in durations_us
        for off in (0, 1, -1, 7, -7)
    ]


def step(name, *choices):
    return st.tuples(st.just(name), *map(st.sampled_from, choices))


def scripts(*steps, airtimes_us=(1, 200, 4_000)):
    """These steps, mixed with what can befall any device, and a frame offered after most."""
    mishaps = st.one_of(
        step("wait", GAPS_US), step("boot"), step("sleep", (0, 5, 20_000, 700_000)), step("look")
    )
    kinds = [*steps, *steps, mishaps]
    any_step = st.sampled_from(range(len(kinds))).flatmap(kinds.__getitem__)
    offers = st.sampled_from([[("send", airtime_us)] for airtime_us in airtimes_us] + [[]])
    pairs = st.lists(st.tuples(any_step, offers), min_size=8, max_size=30)
    return pairs.map(lambda drawn: [each for first, offer in drawn for each in (first, *offer)])


def listening(durations_us, thresholds_tenths, ranges_mhz):
    """Mostly quiet, unbroken and wide, since little else ever opens a band."""
    levels = [threshold + off for threshold in thresholds_tenths for off in (0, -1)]
    ranges_khz = [EVERYWHERE_KHZ, *map(law.khz, ranges_mhz)]
    spans_us = (*around(*durations_us), 0, 1_000, 9_000, 450 * SECOND_US)
    return (
        step("hear", (15 * SECOND_US, *around(*durations_us))),
        step("hear", (100, 5_000, 15 * SECOND_US)),
        step("hear", spans_us, [QUIET_TENTHS], ranges_khz, (0, 2, -500, -20 * SECOND_US)),
        step("hear", (10, 1_000, 6 * SECOND_US), levels, ranges_khz),
    )
