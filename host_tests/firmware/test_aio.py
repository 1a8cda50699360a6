import asyncio

import pytest
from hypothesis import given
from hypothesis import strategies as st

from host_tests.firmware.oracles import check_budgets
from host_tests.firmware.virtual_loop import run
from host_tests.micropython import run_micropython
from uwbgate import Gate
from uwbgate.aio import NeverError, Turnstile
from uwbgate.testing import MemoryStore, VirtualClock


class Device:
    def __init__(self, use=("ldc",), **options):
        self.clock = VirtualClock(ticks=(1 << 30) - 700)
        options.setdefault("store", MemoryStore())
        self.gate = Gate("generic", channel=5, use=use, clock=self.clock, **options)
        self.turns = Turnstile(self.gate)
        self.senders, self.bursts = [], []

    def run(self, main):
        return run(self.clock, main())

    async def send(self, name, airtime_us=1_000, after_ms=0, **options):
        await asyncio.sleep(after_ms / 1000)
        async with self.turns.frame(airtime_us, **options):
            await self.transmit(name, airtime_us)

    async def transmit(self, name, airtime_us):
        self.senders.append(name)
        self.bursts.append((self.clock.true_us, self.clock.true_us + airtime_us))
        await asyncio.sleep(airtime_us / 1e6)

    def all(self, *coroutines):
        async def main():
            return await asyncio.gather(*coroutines, return_exceptions=True)

        return self.run(main)


@given(st.lists(st.sampled_from([100, 1_000, 5_000]), min_size=2, max_size=5))
def test_greedy_tasks_take_equal_turns_whatever_their_frames(airtimes_us):
    device = Device()

    async def greedy(name, airtime_us):
        for _ in range(10):
            await device.send(name, airtime_us)

    assert not any(device.all(*map(greedy, range(5), airtimes_us)))
    assert device.senders == list(range(len(airtimes_us))) * 10
    check_budgets(device.bursts, has_ldc=True, share_us=0)


def test_a_frame_goes_as_soon_as_the_gate_opens():
    device = Device()
    device.all(*(device.send(name, 100) for name in range(27)))
    assert device.bursts[25][0] < 10_000
    assert 1_000_000 < device.bursts[26][0] < 1_003_000


def test_urgent_frames_go_ahead_in_their_own_order():
    device = Device(store=None)  # Silent for its first second.
    device.all(
        device.send("a"),
        device.send("b", after_ms=1),
        device.send("key", after_ms=2, urgent=True),
        device.send("c", after_ms=3),
        device.send("lock", after_ms=4, urgent=True),
    )
    assert device.senders == ["key", "lock", "a", "b", "c"]


def test_a_blocked_frame_goes_soon_after_the_event():
    device = Device(use=("trigger",))

    async def press():
        await asyncio.sleep(1.2345)
        device.gate.trigger()

    device.all(device.send("a"), press())
    assert 1_234_500 <= device.bursts[0][0] <= 1_234_500 + 5_001


@pytest.mark.parametrize("timeout_ms", [0, 1, 333, 12_000])
@pytest.mark.parametrize("place", [0, 1])
def test_a_time_out_comes_on_time_anywhere_in_the_queue_and_frees_its_place(timeout_ms, place):
    device = Device(use=("trigger",))

    async def impatient():
        with pytest.raises(TimeoutError):
            await device.send("impatient", timeout_ms=timeout_ms)
        assert abs(device.clock.true_us - timeout_ms * 1000) <= 1_000
        device.gate.trigger()

    tasks = [device.send("patient")]
    tasks.insert(place, impatient())
    assert not any(device.all(*tasks))
    assert device.senders == ["patient"]


def test_a_time_out_of_zero_takes_a_grant_that_is_there():
    device = Device()
    assert device.all(device.send("a", timeout_ms=0)) == [None]


@pytest.mark.parametrize("timeout_ms", [-1, float("nan"), 86_400_001])
def test_a_nonsensical_time_out_is_refused(timeout_ms):
    with pytest.raises(ValueError, match="timeout_ms"):
        Device().turns.frame(200, timeout_ms)


def test_what_can_never_fit_raises_at_once_even_behind_a_queue():
    device = Device(store=None)

    async def hopeless():
        await asyncio.sleep(0.001)
        with pytest.raises(NeverError, match="burst"):
            await device.send("long", 5_001)
        with pytest.raises(NeverError, match="second"):
            await device.turns.exchange([5_000] * 10).__aenter__()
        with pytest.raises(ValueError, match="airtime_us"):
            await device.send("empty", 0)
        assert device.clock.true_us == 1_000

    assert not any(device.all(device.send("a"), hopeless()))
    assert device.senders == ["a"]


def test_closing_the_gate_ends_every_wait():
    device = Device(use=("trigger",))

    async def fail():
        await asyncio.sleep(0.1)
        device.gate.close("no radio")

    results = device.all(device.send("a"), device.send("b"), fail())
    assert [type(result) for result in results[:2]] == [NeverError, NeverError]


def test_an_exchange_keeps_the_gate_between_its_frames():
    device = Device()

    async def ranging():
        async with device.turns.exchange((300, 300), span_us=5_000) as gate:
            for name in ("poll", "final"):
                assert gate.acquire(300)
                await device.transmit(name, 300)
                gate.release()
                await asyncio.sleep(0.002)

    assert not any(device.all(ranging(), device.send("key", after_ms=1, urgent=True)))
    assert device.senders == ["poll", "final", "key"]


def test_an_exception_in_the_block_releases_the_grant():
    device = Device()

    async def broken():
        async with device.turns.frame(200):
            raise OSError

    assert isinstance(device.all(broken(), device.send("b"))[0], OSError)
    assert device.bursts == [(0, 1_000)]


@pytest.mark.parametrize("victim", range(3))
@pytest.mark.parametrize("canceller_first", [False, True])
def test_cancelling_at_any_turn_of_the_loop_loses_and_leaks_nothing(victim, canceller_first):
    async def hold(device, name):
        async with device.turns.frame(200):
            device.senders.append(name)
            await asyncio.sleep(0)

    async def cancel_after(turns, tasks):
        for _ in range(turns):
            await asyncio.sleep(0)
        return tasks[victim].cancel()

    async def scene(device, turns):
        tasks = []
        canceller = cancel_after(turns, tasks)
        if canceller_first:
            canceller = asyncio.create_task(canceller)
        tasks += [asyncio.create_task(hold(device, name)) for name in range(3)]
        was_running = await canceller
        await asyncio.wait(tasks)
        assert tasks[victim].cancelled() == was_running, f"a cancel was lost at turn {turns}"
        return was_running

    for turns in range(100):
        device = Device()
        was_running = device.run(lambda: scene(device, turns))  # noqa: B023
        assert set(device.senders) | {victim} == {0, 1, 2}
        assert device.clock.true_us == 0, "a task was not woken"
        status = device.gate.status()
        assert (status["closed_by"], status["grants"]) == (None, len(device.senders))
        if not was_running:
            return
    pytest.fail("the tasks never finished")


def test_cancelling_the_first_in_a_long_wait_hands_over_at_once():
    device = Device(store=None)

    async def main():
        first = asyncio.create_task(device.send("first", 5_000))
        second = asyncio.create_task(device.send("second", 100))
        await asyncio.sleep(0.5)
        first.cancel()
        await second

    device.run(main)
    assert device.senders == ["second"]
    assert device.bursts[0][0] < 1_100_000


def test_a_task_that_is_cancelled_with_its_frame_in_the_air_stops_it():
    device, stopped_us = Device(), []
    device.gate.on_abort = lambda: stopped_us.append(device.clock.true_us)

    async def main():
        first = asyncio.create_task(device.send("first", 4_000))
        await asyncio.sleep(0.001)
        first.cancel()
        await device.send("second", 100)

    device.run(main)
    assert stopped_us == [1_000]


def test_a_busy_sender_holds_off_neither_an_urgent_frame_nor_any_other_task():
    device, woken_us = Device(use=()), []

    async def chatter():
        for _ in range(100):
            async with device.turns.frame(1_000):
                device.clock.advance(1_000)

    async def watchdog():
        await asyncio.sleep(0.010)
        woken_us.append(device.clock.true_us)

    device.all(watchdog(), device.send("key", after_ms=20, urgent=True), chatter())
    assert woken_us[0] <= 12_000
    assert device.bursts[0][0] <= 23_000


def test_a_task_that_would_wait_for_itself_is_told_so():
    device = Device()

    async def nested():
        async with device.turns.exchange((200, 200)):
            await device.send("inner")

    with pytest.raises(RuntimeError, match="wait for itself"):
        device.run(nested)


def test_the_ledger_ages_through_a_long_wait():
    """The hour is spent, and the power fails every ten minutes while a task waits."""
    store = MemoryStore()
    device = Device(store=store, hour_us=100_000)
    device.all(*(device.send("early", 5_000, timeout_ms=5_000) for _ in range(20)))
    assert device.gate.reason == "hour"

    waited_us = 0
    for _ in range(8):
        device = Device(store=store, hour_us=100_000)
        device.all(device.send("late", 5_000, timeout_ms=600_000))
        waited_us += device.clock.true_us
        if device.senders:
            break
    assert device.senders
    assert 3_590_000_000 < waited_us < 4_500_000_000


def test_on_micropython():
    output = run_micropython(
        """
        import asyncio
        from uwbgate import Gate
        from uwbgate.aio import NeverError, Turnstile

        gate = Gate("generic", channel=5, use=("trigger",), trigger_window_ms=300_000)
        turns = Turnstile(gate)

        async def send(name, airtime_us=200, **options):
            try:
                async with turns.frame(airtime_us, **options):
                    await asyncio.sleep_ms(1)
                    print(name, "sent")
            except (NeverError, asyncio.TimeoutError, asyncio.CancelledError) as error:
                print(name, type(error).__name__)

        async def main():
            tasks = [asyncio.create_task(send(name)) for name in "abc"]
            await send("impatient", timeout_ms=20)
            await asyncio.sleep_ms(1)
            tasks[0].cancel()
            await tasks[0]
            tasks.append(asyncio.create_task(send("key", urgent=True)))
            await asyncio.sleep_ms(1)
            gate.trigger()
            await asyncio.gather(*tasks[1:])
            gate.close("done")
            await send("late")
            print(gate.status()["grants"])

        asyncio.run(main())
        """
    )
    assert output.splitlines() == [
        "impatient TimeoutError", "a CancelledError", "key sent", "b sent", "c sent",
        "late NeverError", "3",
    ]  # fmt: skip
