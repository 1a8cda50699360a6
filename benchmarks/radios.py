"""What the drivers cost on the emulated Pico: `python benchmarks/radios.py`.

The emulator counts cycles at 125 MHz but no flash cache misses, so every time is a lower bound.
"""

from uwbgate_tools.chips import Chip, DW1000Model, DW3000Model
from uwbgate_tools.virtual.pico import Pico
from uwbgate_tools.virtual.pico_files import library_files
from uwbgate_tools.virtual.pico_radio import attach_radio

SET_UP = """
import gc, time
gc.collect()
before = gc.mem_alloc()
from uwb_board import board
radio = board.radio(
    "generic", use=("ldc",), store=board.ledger(), calibration={(5, 64): (0x85, -41.3)}
)
gc.collect()
print(gc.mem_alloc() - before)
import uwb_ranging

def cost(call):
    radio.poll()
    gc.collect()
    before, began = gc.mem_alloc(), time.ticks_us()
    done = call()
    spent_us = time.ticks_diff(time.ticks_us(), began)
    print(spent_us, gc.mem_alloc() - before, done is not False)

payload = bytes(10)
radio.send(payload)
"""


def cost(pico: Pico, call: str) -> str:
    spent_us, allocated, done = pico.exec(f"cost(lambda: {call})").split()
    if done != "True":
        raise RuntimeError(f"{call} was refused")
    return f"{spent_us} us, {allocated} B"


def reply_armed_us(pico: Pico, chip: Chip, before: str) -> float:
    """From the start of a poll until the chip has its order to respond."""
    pico.exec(f"uwb_ranging.response_delay_us = 4000; {before}")
    pico.start("uwb_ranging.respond(radio, 100)")
    while chip.state != "rx":
        pico.run_for(100)
    began_us = pico.now_us
    chip.hear(b"UWp")
    while not chip.armed:
        if pico.now_us - began_us > 4000:
            raise RuntimeError("the response was never armed")
        pico.run_for(5)
    armed_us = pico.now_us - began_us
    pico.finish()
    pico.exec("radio.send(payload)")  # It turns the receiver off.
    return armed_us


def main() -> None:
    for name, model in (("dw1000", DW1000Model), ("dw3000", DW3000Model)):
        pico = Pico(library_files(f"pico-{name}"))
        chip = model(pico)
        attach_radio(pico, chip)
        print(name)
        figures = {"heap, with the gate and its ledger": f"{int(pico.exec(SET_UP))} B"}
        for call in ("send(payload)", "send_delayed(payload, 3000)", "poll()", "reset()"):
            figures[call] = cost(pico, f"radio.{call}")
        for heap, before in (("full of garbage", "radio.reset()"), ("collected", "gc.collect()")):
            armed_us = reply_armed_us(pico, chip, before)
            figures[f"poll to armed response, heap {heap}"] = f"{armed_us:.0f} us"
        for what, figure in figures.items():
            print(f"  {what:48}{figure}")


if __name__ == "__main__":
    main()
