"""Times a virtual hour at ten frames a second. Exit status 1 means that a pin's took too long."""

import sys
import tempfile
import time
from pathlib import Path

from uwbgate_tools.testing import VirtualBoard, assert_legal

LIMIT_S = 3.0
LOOP = """
due = time.ticks_ms()
while True:
    send()
    due = time.ticks_add(due, 100)
    time.sleep_ms(time.ticks_diff(due, time.ticks_ms()))
"""
WITH_A_PIN = """
import time
from machine import Pin
from uwbgate import Gate
from uwbgate.stores import FileStore
gate = Gate("generic", channel=5, use=("ldc",), store=FileStore("/ledger"))
pin = Pin(5, Pin.OUT)
def send():
    if gate.acquire(200):
        pin.on()
        time.sleep_us(200)
        pin.off()
        gate.release()
"""
WITH_A_CHIP = """
import time
from uwb_board import board
radio = board.radio("generic", channel=5, use=("ldc",), store=board.ledger())
def send():
    radio.send(b"hello")
"""


def hour_s(title: str, board: VirtualBoard, source: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        program = Path(folder, "main.py")
        program.write_text(source + LOOP, encoding="utf-8")
        began = time.process_time()
        board.run(program, seconds=3600)
        spent_s = time.process_time() - began
    assert_legal(board.frames, "generic", channel=5, use=("ldc",))
    print(f"{title:24} {len(board.frames):,} frames in {spent_s:.1f} s", flush=True)
    return spent_s


def main() -> int:
    print(f"A virtual hour, in processor time. The limit with a pin is {LIMIT_S:g} s.")
    pin_s = hour_s("with a pin", VirtualBoard("pico-dw1000", tx_pin=5), WITH_A_PIN)
    for chip in ("dw1000", "dw3000"):
        hour_s(f"with the {chip.upper()}'s model", VirtualBoard(f"pico-{chip}"), WITH_A_CHIP)
    return int(pin_s >= LIMIT_S)


if __name__ == "__main__":
    sys.exit(main())
