"""The examples that need the RP2040's own sleep, pins and ADC, on the emulated Pico."""

import pytest

from uwbgate_tools.audit import judge
from uwbgate_tools.chips.record import as_frames
from uwbgate_tools.deploy.catalogue import find_example
from uwbgate_tools.setups import Setup
from uwbgate_tools.testing import assert_legal
from uwbgate_tools.virtual.pico import Pico
from uwbgate_tools.virtual.pico_files import library_files
from uwbgate_tools.virtual.pico_pair import RangingPair

pytestmark = pytest.mark.slow
CONTACT, BUTTON, COMPARATOR = 14, 15, 27


def boot(example, path="main.py"):
    files = {**library_files("pico-dw1000"), path: find_example(example).read_bytes()}
    pair = RangingPair("dw1000", files, distance_m=1.5)
    pair.peer.start(lambda: pair.answer_polls(pair.peer_radio("generic", channel=5)))
    return pair


def next_line(pico, within_s):
    give_up_us = pico.now_us + within_s * 1e6
    while b"\n" not in pico.output:
        assert pico.now_us < give_up_us
        pico.step(100_000)
    return pico.read_until(b"\n").decode().strip()


def test_the_sleeping_tag_sends_at_once_after_a_sleep_but_not_after_a_power_cut():
    pair = boot("sleeping_tag")
    assert next_line(pair.pico, 2) == "refused: boot"
    assert next_line(pair.pico, 7) == "distance: 1.50 m"
    pair.cut_power()
    assert next_line(pair.pico, 2) == "refused: boot"
    verdict = judge(as_frames(pair.chip.emissions), Setup("generic", ("ldc",), channel=5))
    assert (verdict.frames, verdict.compliant, pair.chip.complaints) == (2, True, [])


def test_the_wall_scanner_waits_12_s_and_stops_for_a_radar():
    pair = boot("wall_scanner", "scanner.py")
    pico, gpio = pair.pico, pair.pico.mcu.gpio
    gpio[CONTACT].set_input_value(False)
    gpio[COMPARATOR].set_input_value(False)
    pico.mcu.adc.channel_values[0] = 1500 * 4096 // 3300  # 1.5 V: near the detector's floor.
    pico.start("import scanner; scanner.PERIOD_MS = 80; scanner.main()")
    assert next_line(pico, 2) == "silent: lbt"
    listening_us = pico.now_us
    assert next_line(pico, 13) == "sounding"
    assert pair.chip.emissions[0].start_us - listening_us > 11_950_000
    gpio[COMPARATOR].set_input_value(True)
    assert next_line(pico, 1) == "silent: lbt"
    assert (len(pair.chip.emissions), pair.chip.complaints) == (1, [])


def test_a_reported_light_sleep_is_not_counted_twice():
    pico = Pico(library_files("pico-dw1000"))
    printed = pico.exec("""
import time
from uwb_board import board
from uwbgate import Gate
from uwbgate.testing import MemoryStore
gate = Gate("generic", channel=5, use=("ldc",), store=MemoryStore())
began = time.ticks_us()
for _ in range(6):
    while gate.acquire(4_900):
        print("frame", time.ticks_diff(time.ticks_us(), began))
        time.sleep_us(4_900)
        gate.release()
        time.sleep_ms(1)
    print("slept", board.light_sleep(gate, 500))
""")
    said = [line.split() for line in printed.splitlines()]
    frames = [(int(number), 4_900) for word, number in said if word == "frame"]
    assert all(500 <= int(number) < 510 for word, number in said if word == "slept")
    assert len(frames) >= 30
    assert_legal(frames, "generic", channel=5, use=("ldc",))


def test_a_pin_ends_a_deep_sleep_and_the_sleep_is_measured():
    source = (
        b"from uwb_board import board\n"
        b"print(board.slept_ms())\n"
        b"board.deep_sleep(60_000, board.button())\n"
    )
    pico = Pico({**library_files("pico-dw1000"), "main.py": source})
    button = pico.mcu.gpio[BUTTON]
    button.set_input_value(True)
    pico.after(1.6e6, lambda: button.set_input_value(False))
    pico.after(1.601e6, lambda: button.set_input_value(True))
    assert next_line(pico, 2) == "0"
    began_ms = pico.now_us / 1000  # To within a step of `next_line`.
    assert int(next_line(pico, 4)) == pytest.approx(1_600 - began_ms, abs=110)
