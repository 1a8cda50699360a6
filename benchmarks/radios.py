"""What the drivers cost on the emulated Pico: `python benchmarks/radios.py`.

The emulator counts cycles at 125 MHz but no flash cache misses, so every time is a lower bound.
"""

import math

from uwbgate_tools.chips import Chip
from uwbgate_tools.virtual.pico import Pico
from uwbgate_tools.virtual.pico_files import library_files
from uwbgate_tools.virtual.pico_reply import POLL, POWER_UP_US, RESPONDER, time_reply
from uwbgate_tools.virtual.pico_site import PicoSite

PHASES_US = range(300, 860, 35)  # Polls fall all over one round of the receiver's chores.
ANCHORS = (1, 2, 3, 4)
TAG = """
import gc, time
gc.collect()
before, began = gc.mem_alloc(), time.ticks_ms()
from uwb_board import board
import uwb_ranging
radio = board.radio("generic", use=("ldc",), store=board.ledger())
spent_ms = time.ticks_diff(time.ticks_ms(), began)
gc.collect()
print(gc.mem_alloc() - before, spent_ms)
"""
CALLS = """
def cost(call):
    radio.poll()
    gc.collect()
    before, began = gc.mem_alloc(), time.ticks_us()
    done = call()
    spent_us = time.ticks_diff(time.ticks_us(), began)
    print(spent_us, gc.mem_alloc() - before, done is not False)

payload = bytes(10)
time.sleep_ms(1100)
radio.send(payload)
"""
RANGING = """
kept = None
gc.collect()
before = gc.mem_alloc()
from uwbgate.ranging import Tag
tag = Tag(radio, 100)
gc.collect()
print(gc.mem_alloc() - before)

def measure(anchors):
    return len(tag.measure(anchors)) == len(anchors)
"""


def cost(pico: Pico, call: str) -> str:
    spent_us, allocated, done = pico.exec(f"cost(lambda: {call})").split()
    if done != "True":
        raise RuntimeError(f"{call} was refused, or not answered")
    return f"{spent_us} us, {allocated} B"


def plain_reply_us(pico: Pico, chip: Chip) -> float:
    """From the start of a poll until `reply` is armed."""
    pico.start("radio.poll(); radio.receive(poll, 100); radio.reply(response, 6000)")
    while chip.state != "rx":
        pico.run_for(100)
    began_us = pico.now_us
    chip.hear(POLL)
    while not chip.armed:
        if pico.now_us - began_us > 6000:
            raise RuntimeError("the reply was never armed")
        pico.run_for(5)
    armed_us = pico.now_us - began_us
    pico.finish()
    return armed_us


def prepared_reply_us(pico: Pico, chip: Chip) -> float:
    """The shortest delay that every poll allows. It is then tried."""
    armed_us = {}
    for phase_us in PHASES_US:
        pico.run_for(50_000)  # LDC's mean off-time.
        armed_us[phase_us] = time_reply(pico, chip, 1500, phase_us)[0]
    worst = max(armed_us, key=armed_us.__getitem__)
    return time_reply(pico, chip, math.ceil(armed_us[worst]) + POWER_UP_US + 5, worst)[1]


def round_us(site: PicoSite) -> int:
    """The longest of three calls of `measure`, the first among them."""
    site.pico.run_for(1_000_000)  # LDC's second.
    for address in ANCHORS:
        site.add_anchor(3 * address, address)
    site.pico.run_for(50_000)
    return max(int(cost(site.pico, f"measure({ANCHORS})").split()[0]) for _ in range(3))


def main() -> None:
    for name in ("dw1000", "dw3000"):
        site = PicoSite(name, library_files(f"pico-{name}"))
        pico, chip = site.pico, site.chip
        print(name)
        heap_bytes, ready_ms = pico.exec(TAG).split()
        figures = {
            "a tag's heap, with LDC and a ledger": f"{heap_bytes} B",
            "from its first import until it is ready": f"{ready_ms} ms",
        }
        pico.exec(CALLS + RESPONDER)
        for call in ("send(payload)", "send_delayed(payload, 3000)", "poll()", "reset()"):
            figures[call] = cost(pico, f"radio.{call}")
        for heap, before in (("collected", "gc.collect()"), ("littered", "litter()")):
            pico.exec(before)
            figures[f"poll to armed reply, heap {heap}"] = f"{plain_reply_us(pico, chip):.0f} us"
        reply_us = prepared_reply_us(pico, chip)
        figures["poll to prepared reply, heap littered"] = (
            f"{reply_us:.0f} us (limit 1000, aim 800)"
        )
        figures["uwbgate.ranging and a Tag add to the heap"] = f"{pico.exec(RANGING).strip()} B"
        figures["a round with four anchors"] = f"{round_us(site)} us (limit 25000)"
        for what, figure in figures.items():
            print(f"  {what:48}{figure}")


if __name__ == "__main__":
    main()
