"""The models' bus, reset, sleep and faults."""

import ast
from pathlib import Path

import pytest

import uwbgate_tools.chips
from host_tests.tools.chips.bare import TXFRS
from uwbgate_tools.chips import Fault


def test_the_models_import_nothing_from_the_firmware_but_a_test_clock():
    imported = set()
    for path in Path(uwbgate_tools.chips.__file__).parent.glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom):
                imported.add(node.module)
            elif isinstance(node, ast.Import):
                imported.update(alias.name for alias in node.names)
    ours = {name for name in imported if name.startswith("uwbgate")}
    assert {name for name in ours if not name.startswith("uwbgate_tools.chips")} == {
        "uwbgate.testing",
        "uwbgate_tools.logs.frames",  # The form in which their record goes to the audit.
    }


def test_the_id_is_read_only_and_has_a_short_header(radio):
    radio.write(0, 0, 0)
    assert radio.transfer([0x00], 4) == radio.ID.to_bytes(4, "little")


def test_dw3000_takes_the_manuals_example_of_a_write(dw3000):
    dw3000.transfer([0xC4, 0x70, 0x39, 0x45])
    assert dw3000.chip.peek(0x02, 0x1C, 2) == 0x4539


def test_dw3000_masked_write(dw3000):
    dw3000.write(0x02, 0x1C, 0x1234_5678)
    dw3000.transfer([0xC4, 0x72, 0x0F, 0xFF, 0xA0, 0x01])
    assert dw3000.read(0x02, 0x1C) == 0x1234_57A8


def test_dw3000_time_is_latched_until_a_write(dw3000):
    first = dw3000.read(0, 0x1C)
    dw3000.bench.run_for(1000)
    assert dw3000.read(0, 0x1C) == first
    assert (dw3000.now() >> 8) - first > 249_600


def test_dw3000_hangs_on_force_off_before_its_pll_locks(dw3000):
    dw3000.pulse_reset()
    dw3000.bench.run_for(2000)
    dw3000.off()
    dw3000.prepare()
    dw3000.start()
    dw3000.bench.run_for(2000)
    assert (dw3000.chip.state, dw3000.chip.emissions) == ("hung", [])
    assert "needs a restart" in dw3000.chip.complaints[0]


def test_dw1000_cannot_follow_a_fast_bus_on_its_crystal(dw1000):
    dw1000.wires.spi.init(baudrate=8_000_000)
    assert dw1000.read(0, 0) == dw1000.ID
    dw1000.write(0x36, 0, 0x01, 1)
    assert dw1000.read(0, 0) != dw1000.ID
    assert dw1000.chip.complaints == ["SPI at 8 MHz, above 3 MHz"]


def test_driving_reset_high_is_a_complaint(radio):
    radio.wires.reset.init(radio.wires.reset.OUT, value=1)
    assert radio.chip.complaints == ["RSTn was driven high"]


def test_reset_silences_the_bus_and_loses_the_settings(radio):
    default = radio.read(*radio.POWER)
    radio.write(*radio.POWER, 0x01020304)
    radio.pulse_reset()
    assert radio.read(0, 0) == 0
    radio.bench.run_for(2000)
    assert radio.read(*radio.POWER) == default


def test_soft_reset(dw1000, dw3000):
    for radio, writes in (
        (dw1000, [(0x36, 0, 1), (0x36, 3, 0x00), (0x36, 3, 0xF0)]),
        (dw3000, [(0x11, 0, 0)]),
    ):
        radio.carrier(True)
        for write in writes:
            radio.write(*write, 1)
        radio.bench.run_for(2000)
        assert not radio.chip.transmitting
        assert (radio.read(0, 0), radio.chip.complaints) == (radio.ID, [])


def test_the_interrupt_line_follows_the_mask(radio):
    edges = []
    radio.write(*radio.MASK, TXFRS)
    radio.wires.irq.irq(lambda pin: edges.append(pin()))
    radio.send()
    radio.write(*radio.STATUS, TXFRS)
    assert edges == [1, 0]


@pytest.mark.parametrize("loss", [None, "not asked to restore", Fault.SLEEP_LOSES_ALL])
def test_sleep_keeps_the_power_but_not_the_counters_or_the_tuning(radio, loss):
    if isinstance(loss, Fault):
        radio.chip.faults.add(loss)
    radio.write(*radio.POWER, 0x01020304)
    radio.write(radio.COUNTERS, 0, 1, 2)
    radio.write(0x07, 0x1C, 0x1C010034)  # The DW3000's tuning for channel 9.
    radio.send()
    radio.chip.complaints.clear()
    radio.sleep(restore=loss != "not asked to restore")
    assert radio.read(0, 0) == 0
    radio.wake()
    assert (radio.read(*radio.POWER) == 0x01020304) == (loss is None)
    assert radio.read(0x07, 0x1C) != 0x1C010034
    radio.send()
    assert radio.read(radio.COUNTERS, 0x16, 2) == 0


def test_dw1000_sleep_corrupts_the_antenna_delay(dw1000):
    dw1000.write(*dw1000.TX_ANTD, 16436, 2)
    dw1000.write(*dw1000.RX_ANTD, 16436, 2)
    dw1000.sleep()
    dw1000.wake()
    assert dw1000.read(*dw1000.RX_ANTD, 2) == 16436
    assert dw1000.read(*dw1000.TX_ANTD, 2) != 16436


def test_waking_takes_a_long_enough_pulse(radio):
    radio.sleep()
    radio.wake(pulse_us=400)
    assert radio.chip.state == "sleep"
    radio.wires.wakeup(1)
    radio.bench.run_for(5000)
    assert radio.chip.state == "idle"


def test_reset_wakes_the_dw3000_alone(radio):
    radio.sleep()
    radio.pulse_reset()
    radio.bench.run_for(5000)
    assert (radio.chip.state == "sleep") == (radio.ID == 0xDECA0130)


@pytest.mark.parametrize(
    ("fault", "writes_arrive"),
    [(Fault.MISO_LOW, 1), (Fault.MISO_HIGH, 1), (Fault.SHIFTED, 1), (Fault.MOSI_OPEN, 0)],
)
def test_a_bad_bus_garbles_reads(radio, fault, writes_arrive):
    radio.chip.faults.add(fault)
    radio.write(*radio.POWER, 0x01020304)
    assert radio.read(*radio.POWER) != 0x01020304
    assert (radio.chip.peek(*radio.POWER) == 0x01020304) == writes_arrive


@pytest.mark.parametrize("fault", [None, Fault.NEVER_READY, Fault.NO_PLL_LOCK])
def test_a_chip_that_never_gets_ready_still_gives_its_id(radio, fault):
    radio.chip.faults |= {fault} - {None}
    radio.pulse_reset()
    radio.bench.run_for(2000)
    radio.prepare()
    radio.bench.run_for(2000)
    assert radio.read(0, 0) == radio.ID
    assert bool(radio.status() & 2) == (fault is None)


def test_a_lost_sent_flag_does_not_lose_the_frame(radio):
    radio.chip.faults.add(Fault.LOST_SENT_FLAG)
    assert not radio.send().cut_short
    assert not radio.status() & TXFRS


def test_broken_reset_and_wake_wires(radio):
    radio.chip.faults |= {Fault.RESET_OPEN, Fault.NEVER_WAKES}
    radio.wires.reset(0)
    assert radio.read(0, 0) == radio.ID
    radio.sleep()
    radio.wake()
    assert radio.chip.state == "sleep"
