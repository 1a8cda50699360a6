"""Each fault gives a clear error soon, with the radio off and the airtime still charged."""

import pytest

from host_tests.firmware.radios.rig import DRIVERS, Rig
from uwbgate.radios.airtime import Phy
from uwbgate.radios.errors import RadioError
from uwbgate.testing import MemoryStore
from uwbgate_tools.chips import Fault

BUS_FAULTS = (Fault.MISO_LOW, Fault.MISO_HIGH, Fault.MOSI_OPEN, Fault.SHIFTED)


def boot_ldc(rig):
    radio = rig.boot(use=("ldc",), store=MemoryStore(), phy=Phy(rig.name, preamble=2048))
    rig.bench.sleep_ms(1100)
    return radio


def charged_us(radio):
    return 49_999 - radio.gate.second_left_us()


@pytest.mark.parametrize(
    ("fault", "advice"),
    [
        (Fault.MISO_LOW, "id reads 00000000.*MISO"),
        (Fault.MISO_HIGH, "id reads ffffffff.*MISO"),
        (Fault.MOSI_OPEN, "MOSI"),
        (Fault.SHIFTED, "SPI mode"),
        (Fault.RESET_OPEN, "RSTn wire"),
        (Fault.NEVER_READY, "never gets ready|cannot lock"),
        (Fault.NO_PLL_LOCK, "cannot lock its PLL"),
    ],
)
def test_a_fault_at_the_start_is_named(rig, fault, advice):
    rig.chip.faults.add(fault)
    with pytest.raises(RadioError, match=advice):
        rig.boot()
    assert rig.bench.now_us < 100_000
    assert rig.stays_silent()


def test_the_wrong_chip_is_named(rig):
    (other,) = set(DRIVERS) - {rig.name}
    wires = rig.wires
    with pytest.raises(RadioError, match=f"this chip is a {rig.name}"):
        DRIVERS[other](
            wires.spi, wires.cs, wires.reset, "generic", listen_only=True, clock=rig.bench
        )
    assert rig.chip.emissions == []


@pytest.mark.parametrize("fault", BUS_FAULTS)
@pytest.mark.parametrize("after_us", [0, 1000])
def test_a_bus_that_dies_before_or_during_a_frame(rig, fault, after_us):
    radio = boot_ldc(rig)
    began_us = rig.bench.now_us
    rig.bench.after(after_us, lambda: rig.chip.faults.add(fault))
    with pytest.raises(RadioError, match="check"):
        radio.send(b"x")
    assert rig.bench.now_us - began_us < 10_000
    assert len(rig.chip.emissions) == bool(after_us)
    assert charged_us(radio) >= bool(after_us) * radio.airtime_us(1)
    assert rig.stays_silent()
    rig.chip.faults.clear()
    assert radio.send(b"x")


@pytest.mark.parametrize("fault", BUS_FAULTS)
def test_a_dead_bus_does_not_pass_for_a_silent_peer(rig, fault):
    radio = rig.boot()
    rig.bench.after(1000, lambda: rig.chip.faults.add(fault))
    with pytest.raises(RadioError, match="check"):
        radio.receive(bytearray(8), 3)


def test_a_lost_sent_flag(rig):
    radio = boot_ldc(rig)
    rig.chip.faults.add(Fault.LOST_SENT_FLAG)
    with pytest.raises(RadioError, match="never reported its frame as sent"):
        radio.send(b"x")
    assert rig.bench.now_us - rig.chip.emissions[0].end_us < 2_000
    assert charged_us(radio) >= radio.airtime_us(1)
    assert rig.chip.state == "reset"
    rig.chip.faults.clear()
    assert radio.send(b"x")


@pytest.mark.parametrize(
    ("fault", "advice"),
    [(Fault.SLEEP_LOSES_ALL, "lost its settings in sleep"), (Fault.NEVER_WAKES, "does not wake")],
)
def test_a_fault_in_sleep(rig, fault, advice):
    radio = boot_ldc(rig)
    assert radio.send(b"x")
    rig.chip.faults.add(fault)
    radio.sleep()
    with pytest.raises(RadioError, match=advice):
        radio.send(b"x")
    assert charged_us(radio) >= radio.airtime_us(1)
    assert len(rig.chip.emissions) == 1
    assert rig.stays_silent()


@pytest.mark.parametrize("send", [lambda r: r.send(b"x"), lambda r: r.reply(b"x", 20_000)])
def test_a_chip_that_lost_its_supply_does_not_send_with_its_defaults(rig, send):
    radio = rig.boot()
    assert radio.send(b"x")
    rig.hear()
    rig.chip.power_cycle()
    rig.bench.sleep_ms(6)
    with pytest.raises(RadioError, match=r"has changed.*supply"):
        send(radio)
    assert len(rig.chip.emissions) == 1
    assert radio.send(b"x")


def test_a_supply_that_dips_while_the_gate_decides_sends_nothing(rig, monkeypatch):
    radio = rig.boot()
    acquire = radio.gate.acquire

    def write_the_ledger(*arguments):
        rig.chip.power_cycle()
        rig.bench.sleep_ms(45)
        return acquire(*arguments)

    monkeypatch.setattr(radio.gate, "acquire", write_the_ledger)
    with pytest.raises(RadioError, match=r"has changed.*supply"):
        radio.send(b"x")
    assert rig.chip.emissions == []


@pytest.mark.parametrize("error", [KeyboardInterrupt, MemoryError, OSError])
def test_an_exception_disarms_a_delayed_send(rig, error):
    def interrupt():
        raise error

    radio = boot_ldc(rig)
    rig.bench.after(5_000, interrupt)
    with pytest.raises(error):
        radio.send_delayed(b"x", 50_000)
    rig.bench.sleep_ms(60)
    assert charged_us(radio) >= radio.airtime_us(1)
    assert rig.chip.emissions == []
    assert radio.send(b"x")


def test_an_abort_at_any_moment_of_a_send_stops_the_transmitter_at_once(rig):
    """Most of these moments fall inside an SPI transfer."""
    radio, outcomes = rig.boot("material-contact"), set()
    for after_us in range(0, 700, 9):
        radio.wake()
        radio.gate.report_contact(True)
        lifted_us = rig.bench.now_us + after_us
        rig.bench.after(after_us, lambda: radio.gate.report_contact(False))
        outcomes.add(radio.send(b"x") or radio.gate.reason)
        rig.bench.run_for(1000)
        assert all(each.end_us <= lifted_us for each in rig.chip.emissions)
    assert outcomes == {"contact", "aborted", True}
    assert any(each.cut_short for each in rig.chip.emissions)
    assert rig.chip.complaints == []


@pytest.mark.parametrize("lacking", ["the reset wire", "on_abort"])
def test_an_abort_has_a_second_way(lacking):
    rig = Rig("dw3000")
    radio = rig.boot("material-contact", phy=Phy("dw3000", preamble=4096))
    radio.gate.report_contact(True)
    if lacking == "on_abort":
        radio.gate.on_abort = None
    else:
        rig.chip.faults.add(Fault.RESET_OPEN)
    lifted_us = rig.bench.now_us + 1000
    rig.bench.after(1000, lambda: radio.gate.report_contact(False))
    assert not radio.send(b"x")
    assert rig.chip.emissions[0].end_us < lifted_us + 300


def test_force_off_from_an_interrupt_ends_a_wait_for_a_frame(rig):
    radio = rig.boot()
    began_us = rig.bench.now_us
    rig.bench.after(1000, radio.force_off)
    assert radio.receive(bytearray(8), 50) is None
    assert rig.bench.now_us - began_us < 2000
    assert rig.chip.state == "reset"
