"""The turnstile with gated radios."""

import asyncio
from pathlib import Path

import pytest

from host_tests.firmware.radios.rig import CHIPS, pair
from host_tests.firmware.radios.scene import PlainRadio
from host_tests.firmware.virtual_loop import run
from host_tests.micropython import run_micropython
from uwbgate import Gate, SetupError
from uwbgate.aio import NeverError, Turnstile
from uwbgate.radios.adapter import GatedDriver
from uwbgate.testing import MemoryStore, VirtualClock


def plain(profile="generic", **options):
    clock = VirtualClock()
    gate, driver = Gate(profile, channel=5, clock=clock, **options), PlainRadio(clock)
    return clock, driver, GatedDriver(gate, driver, clock), Turnstile(gate)


def test_a_chip_waits_for_the_gate_and_each_frame_is_charged_once(rig):
    radio = rig.boot(use=("ldc",), store=MemoryStore())
    turns = Turnstile(radio.gate)

    async def main():
        return await asyncio.gather(*(turns.send(radio, b"x") for _ in range(28)))

    assert run(rig.bench, main()) == [True] * 28
    assert len(rig.chip.emissions) == radio.gate.status()["grants"] == 28
    assert rig.chip.emissions[26].start_us > rig.chip.emissions[0].start_us + 1_000_000


@pytest.mark.parametrize("chip", CHIPS)
def test_two_chips_talk_from_tasks(chip):
    asker, answerer = (rig.radio for rig in pair(chip))

    async def ask(turns, buffer):
        await asyncio.sleep(0.01)
        assert await turns.send(asker, b"ping", listen=True)
        return bytes(buffer[: await turns.receive(asker, buffer, 50)])

    async def answer(turns, buffer):
        assert await turns.receive(answerer, buffer) == 4
        assert await turns.send(answerer, b"re " + buffer[:4])
        return await turns.receive(answerer, buffer, 10)

    async def main():
        return await asyncio.gather(
            ask(Turnstile(asker.gate), bytearray(9)), answer(Turnstile(answerer.gate), bytearray(9))
        )

    assert run(asker.gate.clock, main()) == [b"re ping", None]


def test_a_send_that_waits_does_not_deafen_the_chip(rig):
    radio = rig.boot(use=("trigger",))
    turns = Turnstile(radio.gate)

    async def main():
        waiting = asyncio.create_task(turns.send(radio, b"x"))
        for after_us in range(2_000, 9_000, 350):
            rig.chip.hear(b"poll", after_us=after_us)
            assert await turns.receive(radio, bytearray(4), 20) == 4
        radio.gate.trigger()
        assert await waiting

    run(rig.bench, main())


def test_a_window_that_leaves_the_chip_no_time_to_start_is_waited_out(rig):
    radio = rig.boot(use=("trigger",), trigger_window_ms=5)
    turns = Turnstile(radio.gate)
    radio.gate.trigger()
    rig.bench.sleep_us(4_300)
    with pytest.raises(TimeoutError):
        run(rig.bench, turns.send(radio, b"x", timeout_ms=20))
    assert (rig.chip.emissions, radio.gate.status()["grants"]) == ([], 0)


def test_what_the_chip_can_never_send_raises(rig):
    radio = rig.boot(use=("trigger",), trigger_window_ms=1)
    radio.gate.trigger()
    with pytest.raises(NeverError, match="trigger"):
        run(rig.bench, Turnstile(radio.gate).send(radio, b"x", timeout_ms=20))


@pytest.mark.parametrize("by", ["cancel", "event"])
def test_a_drivers_frame_is_stopped_in_the_air(by):
    clock, driver, radio, turns = plain("material-contact")
    radio.gate.report_contact(True)

    async def main():
        sending = asyncio.create_task(turns.send(radio, bytes(500)))
        await asyncio.sleep(0.010)
        sending.cancel() if by == "cancel" else radio.gate.report_contact(False)
        await asyncio.wait([sending])
        return sending.cancelled() or sending.result()

    assert run(clock, main()) == (by == "cancel")
    assert [frame[:2] for frame in driver.frames] == [[0, pytest.approx(10_000, abs=20)]]
    assert radio.gate.status()["grants"] == 1


def test_a_driver_is_not_asked_to_receive_while_it_sends():
    clock, driver, radio, turns = plain()

    async def main():
        sending = asyncio.create_task(turns.send(radio, bytes(100)))
        await asyncio.sleep(0.001)
        driver.heard.append(b"hi")
        assert await turns.receive(radio, bytearray(2), 50) == 2
        assert sending.done()

    run(clock, main())


def test_a_flood_of_frames_leaves_room_for_other_tasks():
    clock, driver, radio, turns = plain()
    driver.heard += [b"x"] * 100

    async def drain():
        while await turns.receive(radio, bytearray(1), 0):
            pass

    async def main():
        draining = asyncio.create_task(drain())
        await asyncio.sleep(0)
        assert len(driver.heard) >= 99
        await draining

    run(clock, main())
    assert driver.heard == []


def test_misuse_is_named(monkeypatch):
    clock, driver, radio, turns = plain()
    for stranger in (driver, plain()[2]):
        with pytest.raises(ValueError, match="this turnstile's gate"):
            run(clock, turns.send(stranger, b"x"))
    monkeypatch.delattr(PlainRadio, "receive")
    with pytest.raises(SetupError, match="needs a method receive"):
        run(clock, turns.receive(radio, bytearray(1)))


def test_on_micropython():
    output = run_micropython(
        """
        import asyncio, time
        from uwbgate import Gate
        from uwbgate.aio import Turnstile
        from uwbgate.radios.adapter import GatedDriver
        from scene import PlainRadio

        class RealTime:
            true_us = property(lambda self: time.ticks_us())
            advance = staticmethod(time.sleep_us)

        gate, driver = Gate("generic", channel=5), PlainRadio(RealTime())
        radio, turns = GatedDriver(gate, driver), Turnstile(gate)

        async def chatter():
            while True:
                async with turns.frame(1):
                    pass

        async def main():
            sent = await asyncio.gather(*[turns.send(radio, b"x") for _ in range(3)])
            print(sent, gate.status()["grants"])
            long = asyncio.create_task(turns.send(radio, bytes(90_000)))
            while len(driver.frames) < 4:
                await asyncio.sleep_ms(1)
            long.cancel()
            busy = asyncio.create_task(chatter())
            print(await turns.receive(radio, bytearray(2), 10))
            print(await turns.send(radio, b"x", urgent=True))
            print(driver.frames[3][1] <= driver.frames[4][0] < driver.frames[3][0] + 8_000_000)
            driver.heard.append(b"hi")
            print(await turns.receive(radio, bytearray(2)))
            busy.cancel()

        asyncio.run(main())
        """,
        path=[Path(__file__).parent],
        timeout=60,
    )
    assert output.splitlines() == ["[True, True, True] 3", "None", "True", "True", "2"]
