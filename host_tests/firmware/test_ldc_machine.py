"""Anything that can befall an LDC gate, in any order. It must neither overrun nor refuse idly."""

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, precondition, rule

from host_tests.firmware.sender import HOUR_US, SECOND_US, WRAP, Sender

airtimes = st.sampled_from([1, 2, 200, 461, 462, 1_900, 2_500, 4_900, 5_000]) | st.integers(
    1, 5_000
)
pauses = st.sampled_from(
    [
        0, 1, 2, 500, 38_000, 950_000, SECOND_US, 20 * SECOND_US, 65_536_000, 500 * SECOND_US,
        WRAP // 2, WRAP, WRAP + 1_000, HOUR_US - SECOND_US, HOUR_US, 6 * 24 * HOUR_US,
    ]
) | st.integers(0, 1_100_000)  # fmt: skip
clocks = {
    "ticks": st.sampled_from([0, WRAP - 1, WRAP - 3_000, WRAP - 1_200_000]),
    "ppm": st.sampled_from([100, -100, 0]),
}
# Small caps make the hour bind within a few steps.
hour_caps = st.sampled_from([100_000, 600_000, 18_000_000])


def on_time_us(frames, since_us):
    return sum(min(airtime, max(0, start + airtime - since_us)) for start, airtime in frames)


class Steps(RuleBasedStateMachine):
    def offer(self, airtime_us):
        """Ask, and hold a refusal to its word."""
        sender, gate = self.sender, self.sender.gate
        if gate.acquire(airtime_us):
            return True
        if gate.verdict == "wait":
            wait_us = gate.wait_ms * 1000
            assert wait_us > 0
            assert sender.would_grant(airtime_us, wait_us)
            assert wait_us <= 20_000 or not sender.would_grant(airtime_us, int(wait_us / 1.1))
        self.check_refusal(airtime_us)
        return False

    @rule(airtime_us=airtimes)
    def send(self, airtime_us):
        if self.offer(airtime_us):
            self.sender.transmit(airtime_us)
            self.sender.gate.release()

    @rule(airtime_us=airtimes, gap_us=st.sampled_from([0, 1, 300, 1_100, 39_000]))
    def flood(self, airtime_us, gap_us):
        sender = self.sender
        for _ in range(3):
            while sender.offer(airtime_us) and len(sender.frames) % 200:
                sender.wait(gap_us)
            self.send(airtime_us)
            if sender.gate.verdict == "wait":
                sender.wait(sender.gate.wait_ms * 1000)

    @rule(pause_us=pauses)
    def pause(self, pause_us):
        self.sender.wait(pause_us)

    @rule()
    def look(self):
        self.sender.gate.poll()
        self.sender.gate.status()

    @rule(channel=st.sampled_from([1, 2, 3, 5]))
    def change_channel(self, channel):
        self.sender.gate.tune(channel)

    def teardown(self):
        if hasattr(self, "sender"):
            self.sender.audit()


class Wary(Steps):
    """A well-behaved application. Each refusal needs a reason in the true history."""

    @initialize(ledger=st.booleans(), hour_us=hour_caps, **clocks)
    def start(self, **options):
        self.sender = Sender(**options)
        self.unknown_until_us = 0

    @rule(off_us=pauses)
    def power_cut(self, off_us):
        self.sender.now_us += off_us
        self.sender.boot()
        self.unknown_until_us = self.sender.now_us + HOUR_US + 60 * SECOND_US

    def check_refusal(self, airtime_us):
        sender, reason = self.sender, self.sender.gate.reason
        now_us, frames, cap_us = sender.now_us, sender.frames[-4000:], sender.options["hour_us"]
        assert sender.gate.verdict == "wait"
        if reason == "boot":
            assert now_us - sender.booted_us < 1_000_300
        elif reason == "burst":
            assert now_us - sum(frames[-1]) <= 30
        elif reason == "second":
            assert on_time_us(frames, now_us + airtime_us - 1_000_300) + airtime_us >= 50_000
        elif reason == "mean_off":
            recent = [frame for frame in frames if sum(frame) > now_us - 1_000_300]
            assert 38_000 * (len(recent) + 1) + on_time_us(recent, 0) + airtime_us > SECOND_US
        elif sender.store is None:
            assert reason == "hour"
            assert self.paced_credit_us() < airtime_us + 10
        else:
            assert reason == "hour"
            spent_us = on_time_us(frames, now_us - HOUR_US - 23 * SECOND_US)
            rounding_us = 32 * min(181, len(frames))
            assert spent_us + rounding_us + airtime_us >= cap_us or now_us < self.unknown_until_us

    def paced_credit_us(self):
        """An ideal bucket that fills a little slower than the gate's should."""
        cap_us = self.sender.options["hour_us"]
        depth_us = max(cap_us // 180, 5_000)
        rate = (cap_us - depth_us) / HOUR_US * 0.999 - 1 / 128_000
        credit_us, then_us = 0, self.sender.booted_us
        for start_us, airtime_us in self.sender.frames:
            if start_us >= then_us:
                end_us = start_us + airtime_us
                credit_us = min(depth_us, credit_us + (end_us - then_us) * rate) - airtime_us
                then_us = end_us
        return min(depth_us, credit_us + (self.sender.now_us - then_us) * rate)


class Careless(Steps):
    """An application that is held up, forgets, sleeps and loses power in mid-frame."""

    @initialize(
        ledger=st.booleans(),
        hour_us=hour_caps,
        disregard_us=st.sampled_from([0, 0, 400, 1_200]),
        mean_off_window_us=st.sampled_from([SECOND_US, SECOND_US, 200_000, 3 * SECOND_US]),
        use=st.sampled_from([("ldc",), ("ldc",), ("ldc", "trigger")]),
        **clocks,
    )
    def start(self, **options):
        self.sender = Sender(**options)
        self.trigger()

    def offer(self, airtime_us):
        if "trigger" in self.sender.options["use"]:
            return self.sender.gate.acquire(airtime_us)  # The window may close during a wait.
        return super().offer(airtime_us)

    def check_refusal(self, airtime_us):
        assert self.sender.gate.verdict == "wait"

    @rule()
    def trigger(self):
        self.sender.gate.trigger()

    @rule(
        airtime_us=airtimes, before_us=st.sampled_from([0, 399, 11_000, 400_000]), after_us=pauses
    )
    def send_held_up(self, airtime_us, before_us, after_us):
        if self.offer(airtime_us):
            self.sender.wait(before_us)
            self.sender.transmit(airtime_us)
            self.sender.wait(after_us)
            self.sender.gate.release()
            self.sender.gate.release()

    @rule(airtime_us=airtimes, before_us=st.sampled_from([0, 11_000]))
    def forget_to_release(self, airtime_us, before_us):
        if self.offer(airtime_us):
            self.sender.wait(before_us)
            self.sender.transmit(airtime_us)

    @rule(airtime_us=airtimes)
    def release_as_the_frame_starts(self, airtime_us):
        if self.offer(airtime_us):
            self.sender.gate.release()
            self.sender.transmit(airtime_us)
            self.sender.wait(2)

    @rule(airtime_us=airtimes, held_us=pauses)
    def ask_again_before_sending(self, airtime_us, held_us):
        """Another task asks, is told to wait, and stays away; only then does this one send."""
        if self.offer(airtime_us):
            assert not self.sender.gate.acquire(5_000)
            self.sender.wait(held_us)
            self.sender.transmit(airtime_us)
            self.sender.gate.release()

    @rule(airtime_us=airtimes, delay_us=st.sampled_from([1, 399, 2_000, 500_000]))
    def send_delayed(self, airtime_us, delay_us):
        if self.sender.gate.acquire_delayed(airtime_us, delay_us):
            self.sender.wait(delay_us)
            self.sender.transmit(airtime_us)
            self.sender.gate.release()

    @rule(airtime_us=airtimes, off_us=pauses)
    def lose_power_in_mid_frame(self, airtime_us, off_us):
        if self.offer(airtime_us):
            self.sender.transmit(airtime_us)
        self.sender.now_us += off_us
        self.sender.boot()

    @rule(true_ms=st.sampled_from([0, 1, 500, 1_000, 60_000, 3_430_000, 3_700_000]))
    def deep_sleep_on_a_fast_clock(self, true_ms):
        self.sender.deep_sleep(true_ms, true_ms * 105 // 100)

    @rule(true_ms=st.sampled_from([1, 960, 3_430_000]))
    def light_sleep_with_ticks_stopped(self, true_ms):
        self.sender.now_us += true_ms * 1000
        self.sender.gate.report_sleep(true_ms * 105 // 100)

    @precondition(lambda self: self.sender.clock.true_us > 0)
    @rule(back_us=st.sampled_from([3, SECOND_US, HOUR_US]))
    def clock_steps_back(self, back_us):
        self.sender.gate.poll()
        self.sender.clock.true_us -= back_us
        self.sender.gate.poll()


TestWary = Wary.TestCase
TestCareless = Careless.TestCase
TestWary.settings = TestCareless.settings = settings(stateful_step_count=40)
