"""Each role against the other, and against the makers' frames, written out by hand."""

import struct

import pytest
from pytest import approx

from host_tests.firmware.ranging.site import Site
from uwbgate.ranging import stock
from uwbgate_tools.chips import Wiring

POLL, RESPONSE = b"\x41\x88\x07\xca\xdeWAVE\xe0", b"\x41\x88\x07\xca\xdeVEWA\xe1"


def quick_rig(site, *placing, **keywords):
    """With a bus that costs no more than its bytes: the reply is too soon for a slower one."""
    rig = site.rig(*placing)
    rig.wires = Wiring(rig.chip, call_us=5)
    rig.boot(**keywords)
    return rig


@pytest.mark.parametrize("settings", [stock.MAKERFABS_DW3000, stock.DWM1001])
def test_the_crystals_offset_is_corrected(chip, settings):
    site = Site(chip)
    initiator, responder = site.rig(0, 20, **settings), quick_rig(site, 5, -20, **settings)
    results = site.run(
        lambda: (site.bench.sleep_ms(1), stock.initiate(initiator.radio))[1],
        lambda: stock.respond(responder.radio, 10),
    )
    assert results == [approx(5, abs=0.02), True]
    (poll,), (response,) = initiator.chip.emissions, responder.chip.emissions
    assert poll.payload[:2] + poll.payload[3:] == POLL[:2] + POLL[3:]
    assert 800 < response.start_us - poll.start_us < 1000


def test_the_responder_answers_only_a_poll_and_gives_its_stamps(chip):
    rig = quick_rig(Site(chip))
    for index, frame in enumerate((POLL[:-1], POLL + b"\0", POLL[:-1] + b"\xe1", POLL), 1):
        rig.chip.hear(frame, after_us=1000 * index)
    assert stock.respond(rig.radio, 10)
    stamps = struct.pack("<II", rig.radio.rx_time() % 2**32, rig.radio.tx_time() % 2**32)
    (response,) = rig.chip.emissions
    assert (response.payload, response.start_us > 4000) == (RESPONSE + stamps, True)
    assert stock.respond(rig.radio, 1) is None


def test_the_initiator_passes_over_other_frames_and_takes_stamps_that_wrap():
    site = Site("dw1000")
    rig = site.rig()

    def respond():
        ticks = round((site.bench.now_us - rig.chip.emissions[0].start_us - 10 / 299.7) * 63_897.6)
        stamps = struct.pack("<II", 2**32 - 1000, ticks - 16_436 - 1000)
        rig.chip.hear(RESPONSE + stamps)

    rig.chip.hear(RESPONSE + bytes(8), after_us=2500)  # Of some other pair.
    rig.chip.hear(RESPONSE, after_us=4000)
    site.bench.after(5500, respond)
    assert stock.initiate(rig.radio) == approx(5, abs=0.02)
    assert stock.initiate(rig.radio) is None


def test_a_closed_gate_silences_both_roles():
    rig = Site("dw1000").rig(use=("ldc",))
    assert (stock.initiate(rig.radio), stock.respond(rig.radio, 10)) == (None, False)
    assert (rig.radio.gate.reason, rig.chip.emissions) == ("boot", [])
