"""Both drivers on the official MicroPython build, over emulated SPI and pins.

The times are emulated, so a slow machine does not change them. `pytest -rP` shows them. A boot is
dear, so each chip's tests share one Pico, and the DW3000's are left to `make prove`.
"""

import pytest

from uwbgate_tools.audit import judge
from uwbgate_tools.chips.record import as_frames
from uwbgate_tools.setups import Setup
from uwbgate_tools.virtual.pico_files import library_files
from uwbgate_tools.virtual.pico_pair import RangingPair
from uwbgate_tools.virtual.pico_reply import RESPONDER, time_reply

BUSY, CONTACT, COMPARATOR = 13, 14, 27
TIMER_US = 0x4005_4028
DISTANCE_M = 7.5
CALIBRATION = {"dw1000": None, "dw3000": {(5, 64): (0x3A, -41.3)}}


@pytest.fixture(
    scope="module",
    params=[
        pytest.param("dw1000", marks=pytest.mark.xdist_group("dw1000")),
        pytest.param("dw3000", marks=[pytest.mark.xdist_group("dw3000"), pytest.mark.slow]),
    ],
)
def chip(request):
    return request.param


@pytest.fixture(scope="module")
def pair(chip):
    calibration = {"uwb_calibration.py": f"CALIBRATION = {CALIBRATION[chip]}".encode()}
    return RangingPair(chip, {**library_files(f"pico-{chip}"), **calibration}, DISTANCE_M)


def run_until(pico, is_done, step_us, within_us=200_000):
    end_us = pico.now_us + within_us
    while not is_done():
        assert pico.now_us < end_us, bytes(pico.output)
        pico.step(step_us)


def test_the_anchor_replies_within_2_ms_of_the_poll(chip, pair):
    pico, measured, trials = pair.pico, [], 2
    pair.chip.emissions.clear()
    pico.exec("""
import gc, uwb_ranging
from uwb_board import board
radio = board.radio("generic", channel=5, use=("ldc",), store=board.ledger())
""")

    def tag():
        radio = pair.peer_radio("generic", channel=5, calibration=CALIBRATION[chip])
        for trial in range(trials):
            while pair.chip.state != "rx" or len(pair.chip.emissions) < 2 * trial:
                pair.peer.sleep_us(200)
            pair.peer.sleep_us(200 + 55 * trial)  # Land at different points of the anchor's loop.
            measured.append(pair.ranging.initiate(radio))

    pico.start(f"""
for _ in range({trials}):
    gc.collect()
    print(uwb_ranging.respond(radio, 500) or uwb_ranging.problem)
""")
    pair.peer.start(tag)
    printed = pico.finish().splitlines()
    pico.run_for(2000)

    assert measured == pytest.approx([DISTANCE_M] * trials, abs=0.02), printed
    assert [float(line) for line in printed] == pytest.approx(measured, abs=0.001)
    polls, replies = pair.peer_chip.emissions[::2], pair.chip.emissions[::2]
    delays_us = [reply.start_us - poll.start_us for poll, reply in zip(polls, replies, strict=True)]
    print(f"{chip}: from the start of the poll to that of the reply: {max(delays_us):.0f} us")
    assert max(delays_us) < 2000
    assert judge(as_frames(pair.chip.emissions), Setup("generic", ("ldc",), channel=5)).compliant
    assert pair.chip.complaints == []


def test_a_prepared_reply_starts_within_1_ms_of_the_poll_on_a_littered_heap(pair):
    pair.pico.exec(f"""
from uwb_board import board
if "radio" not in globals():  # The test above leaves just such a radio, and a new one is dear.
    radio = board.radio("generic", channel=5, use=("ldc",), store=board.ledger())
{RESPONDER}
litter()
""")
    for phase_us in (300, 450):
        pair.pico.run_for(1_100_000)
        assert 995 < time_reply(pair.pico, pair.chip, 1000, phase_us)[1] <= 1000
    assert pair.chip.complaints == []


# The driver naps while its frame is in the air, and this clock does a chore in the first nap.
SCANNER = f"""
import gc, time
from machine import Pin
from uwb_board import board
from uwbgate.radios.airtime import Phy

busy = Pin({BUSY}, Pin.OUT, value=0)
phy = Phy(board.chip, rate_kbps=850, preamble=4096)

class Clock:
    ticks_us, ticks_ms = time.ticks_us, time.ticks_ms
    ticks_add, ticks_diff = time.ticks_add, time.ticks_diff
    chore = None

    def sleep_us(duration_us):
        if Clock.chore:
            busy(1)
            Clock.chore()
            busy(0)
            Clock.chore = None
        time.sleep_us(duration_us)

def report(span_us):
    radio.gate.report_contact(True)
    radio.gate.report_listening(2_700_000, 3_400_000, -400, span_us)

def sound(chore):
    report(13_000_000)
    Clock.chore = chore
    print("sending")
    print(radio.send(bytes(100)) or radio.gate.reason)
"""
CHORES = {
    "a sleep": "lambda: time.sleep_ms(2)",
    "a garbage collection": "gc.collect",
    "an SPI transfer": "lambda: radio._chip.inbox.info.read(bytearray(1000))",
}
SENSORS = {
    "dw1000": """
from uwbgate.radios.detector import Detector
radio = board.radio("material-contact", channel=1, use=("lbt",), phy=phy, psd=-50, clock=Clock)
detector = Detector(
    radio.gate, board.detector_mv(), board.comparator(), band_mhz=(2700, 3400), floor_dbm=-54,
    ceiling_dbm=-4, slope_mv_per_db=-22, intercept_dbm=16, trip_dbm=-20, gain_db=-10,
)
""",
    # Its channels overlap no radar range, so its interrupt is a sensor losing contact.
    "dw3000": """
radio = board.radio("material-contact", channel=5, phy=phy, psd=-50, clock=Clock)
board.on_rise(board.contact_switch(), lambda _: radio.gate.report_contact(False))
""",
}


class Scanner:
    def __init__(self, chip, pair):
        self.pico, self.chip = pair.pico, pair.chip
        self._line = self.pico.mcu.gpio[COMPARATOR if chip == "dw1000" else CONTACT]
        self._line.set_input_value(False)
        self.pico.exec(SCANNER + SENSORS[chip])

    def begin(self, chore=None):
        """After a silence long enough to forget the last edge, which the first report dates."""
        self.chip.emissions.clear()
        self.pico.exec("radio.wake(); report(0); gc.collect()")
        self.pico.run_for(12_500_000)
        self.pico.start(f"sound({chore})")
        self.pico.read_until(b"sending\r\n")

    def is_busy(self):
        return self.pico.mcu.gpio[BUSY].value.name == "HIGH"

    def strike(self):
        """A pulse of 1 us. Returns what `send` answered, and how long the chip went on emitting."""
        edge_us = self.pico.now_us
        self._line.set_input_value(True)
        self.pico.after(1, lambda: self._line.set_input_value(False))
        answer = self.pico.finish().strip()
        assert not self.chip.transmitting
        assert not self.chip.armed
        assert self.chip.complaints == []
        return answer, max([0, *(each.end_us - edge_us for each in self.chip.emissions)])


@pytest.fixture(scope="module")
def scanner(chip, pair):
    return Scanner(chip, pair)


@pytest.mark.parametrize("moment", CHORES)
def test_an_edge_stops_the_transmitter_within_1_ms(chip, scanner, moment):
    pico, model = scanner.pico, scanner.chip
    scanner.begin(CHORES[moment])
    run_until(pico, scanner.is_busy, step_us=20)
    pico.run_for(1000)
    assert model.transmitting
    assert scanner.is_busy()
    assert model.spi.selected == ("SPI" in moment)
    answer, latency_us = scanner.strike()
    print(f"{chip}: from an edge during {moment} to transmitter off: {latency_us:.0f} us")
    assert latency_us < 1000
    assert (answer, model.emissions[0].cut_short) == ("aborted", True)


def test_with_no_edge_the_frame_is_whole_and_within_its_grant(chip, scanner):
    pico = scanner.pico
    scanner.begin()
    assert pico.finish() == "True\n"
    (emission,) = scanner.chip.emissions
    assert emission.airtime_us > 5000
    granted_tick = int(pico.exec("print(radio.gate._grant.ticks_us)"))
    granted_us = pico.now_us - (pico.mcu.read_uint32(TIMER_US) - granted_tick) % 2**30
    print(f"{chip}: from the grant to the first symbol: {emission.start_us - granted_us:.0f} us")
    assert 0 < emission.start_us - granted_us < 1000  # What the driver allows itself for it.


@pytest.mark.slow
def test_an_edge_on_the_way_to_the_air_is_never_lost(chip, scanner):
    """The edges fall evenly between the call of `send` and the first pulse."""
    scanner.begin()
    called_us = scanner.pico.now_us
    scanner.pico.finish()
    lead_us = scanner.chip.emissions[0].start_us - called_us

    answers, worst_us, trials = set(), 0, 40
    for trial in range(trials):
        scanner.begin()
        scanner.pico.run_for(lead_us * (1 - trial / trials) - 20)
        answer, latency_us = scanner.strike()
        answers.add(answer)
        worst_us = max(worst_us, latency_us)
    print(f"{chip}: {trials} edges within {lead_us:.0f} us; the worst took {worst_us:.0f} us")
    assert worst_us < 1000
    assert answers == {"aborted", "lbt" if chip == "dw1000" else "contact"}
