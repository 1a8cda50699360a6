"""How soon an emulated Pico can answer a poll of the makers' single-sided example."""

from uwbgate_tools.chips import Chip
from uwbgate_tools.virtual.pico import Pico

POLL = b"\x41\x88\x07\xca\xdeWAVE\xe0"
POWER_UP_US = 20  # A reply must be armed this long before it starts.

# It needs a global `radio`. The litter is garbage, with live objects and small holes below it.
RESPONDER = r"""
import gc
poll, response = bytearray(10), bytearray(b"\x41\x88\x00\xca\xdeVEWA\xe1" + bytes(8))
wanted = bytearray(b"\x41\x88\x00\xca\xdeWAVE\xe0")

def respond(delay_us):
    def delay_for(length):
        response[2] = wanted[2] = poll[2]
        return delay_us if length == 10 and poll == wanted else None

    if not radio.gate.begin_exchange((radio.airtime_us(len(response)),)):
        return radio.gate.reason
    try:
        return radio.listen_and_reply(poll, 100, response, delay_for, stamps_at=10)
    finally:
        radio.gate.end_exchange()

def litter():
    global kept
    kept = [(index, 0) for index in range(400)][::2]
    gc.collect()
    for index in range(100):
        bytes(200)
"""


def time_reply(pico: Pico, chip: Chip, delay_us: int, phase_us: float) -> tuple[float, float]:
    """From the start of a poll until the reply is armed, and until it starts.

    The poll begins `phase_us` after the receiver has come on. A late reply raises RuntimeError.
    """
    pico.start(f"print(respond({delay_us}))")
    give_up_us = pico.now_us + 200_000
    while chip.state != "rx" and pico.now_us < give_up_us:
        pico.run_for(50)
    pico.run_for(phase_us)
    began_us = pico.now_us
    chip.hear(POLL)
    while not chip.armed and pico.now_us < began_us + 2 * delay_us:
        pico.run_for(5)
    armed_us = pico.now_us - began_us
    if (answer := pico.finish().strip()) != "True":
        raise RuntimeError(f"the reply was not sent: {answer}")
    return armed_us, chip.emissions[-1].start_us - began_us
