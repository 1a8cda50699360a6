"""The examples of `uwbgate.ranging` and of DAA on the emulated Pico. The audit judges the model."""

import pytest
from pytest import approx

from host_tests.boards.test_examples_on_pico import BUTTON, COMPARATOR, next_line
from uwbgate.radios.airtime import Phy
from uwbgate.ranging import Tag, stock
from uwbgate_tools.audit import judge
from uwbgate_tools.chips.record import as_frames
from uwbgate_tools.deploy.catalogue import find_example
from uwbgate_tools.testing import assert_legal
from uwbgate_tools.testing.scenes import EXAMPLES
from uwbgate_tools.virtual.pico_files import library_files
from uwbgate_tools.virtual.pico_radio import CS
from uwbgate_tools.virtual.pico_site import PicoSite

pytestmark = pytest.mark.slow


def boot(chip, example, path_loss=False, **settings):
    main = (
        f"import example\nfor each in {settings}.items(): setattr(example, *each)\nexample.main()"
    )
    files = {"example.py": find_example(example).read_bytes(), "main.py": main.encode()}
    site = PicoSite(chip, {**library_files(f"pico-{chip}"), **files}, path_loss)
    site.pico.mcu.gpio[BUTTON].set_input_value(True)
    return site


def next_metres(site):
    word, metres, *_ = (line := next_line(site.pico, 3)).split()
    assert word == "distance:", line
    return float(metres)


def await_idle(site, peer):
    """Until the Pico has done its chores: only its wait for a frame keeps the bus so busy."""
    busy_ms = 0
    while busy_ms < 6:
        selected = False
        for _ in range(50):
            peer.sleep_us(20)
            selected |= site.pico.mcu.gpio[CS].value.name == "LOW"
        busy_ms = busy_ms + 1 if selected and site.chip.state == "rx" else 0


def play(site, distance_m, program, **keywords):
    """Run another board's program to its end, and return what it yields."""
    results = []

    site.add(distance_m, lambda *board: results.append(list(program(*board))), **keywords)
    give_up_us = site.pico.now_us + 3e6
    while not results:
        assert site.pico.now_us < give_up_us, bytes(site.pico.output)
        site.pico.step(1000)
    return results[0]


def rounds(site, *places_m):
    """A tag makes one round with anchor 1 from each place."""

    def program(radio, peer, chip):
        tag = Tag(radio, 0x100)
        for metres in places_m:
            site.air.place(chip, metres)
            await_idle(site, peer)
            yield tag.measure([1]).get(1)

    return program


def audit(site, example, frames):
    site.pico.run_for(1000)
    verdict = judge(as_frames(site.chip.emissions), EXAMPLES[example].setup)
    assert (verdict.frames, verdict.compliant, site.chip.complaints) == (frames, True, [])


def test_the_site_tag_ranges_to_four_anchors_in_two_frames():
    site = boot("dw1000", "site_tag")
    for address in (1, 2, 3, 4):
        site.add_anchor(7.5 * address, address)
    assert [next_metres(site) for _ in range(8)] == approx([7.5, 15, 22.5, 30] * 2, abs=0.03)
    audit(site, "site_tag", 4)


def test_the_site_anchor_is_in_time_for_the_first_slot():
    site = boot("dw3000", "site_anchor")
    assert next_line(site.pico, 2) == "listening"
    assert play(site, 0, rounds(site, 4, 60, 100)) == approx([4, 60, 100], abs=0.03)
    assert [next_metres(site) for _ in range(3)] == approx([4, 60, 100], abs=0.03)
    audit(site, "site_anchor", 3)


def test_the_car_key_ranges_only_after_a_press():
    site = boot("dw3000", "car_key")
    assert next_line(site.pico, 2) == "press the button"
    site.add_anchor(1.5, 1)
    site.pico.run_for(200_000)
    assert site.chip.emissions == []
    site.pico.mcu.gpio[BUTTON].set_input_value(False)
    assert next_metres(site) == approx(1.5, abs=0.03)
    assert [next_line(site.pico, 1) for _ in range(2)] == ["near", "press the button"]
    audit(site, "car_key", 2)


@pytest.mark.parametrize("on_poll", [True, False])
def test_the_car_answers_only_once_a_poll_or_its_handle_has_triggered_it(on_poll):
    site = boot("dw1000", "car_anchor", TRIGGER_ON_POLL=on_poll)
    assert next_line(site.pico, 2) == "listening"
    if not on_poll:
        assert play(site, 0, rounds(site, 3)) == [None]
        assert next_line(site.pico, 1) == "silent: trigger"
        site.pico.mcu.gpio[BUTTON].set_input_value(False)
    triggered_us = site.pico.now_us
    assert play(site, 0, rounds(site, 3, 2)) == approx([3, 2], abs=0.03)
    audit(site, "car_anchor", 2)
    frames = [(each.start_us, each.airtime_us) for each in site.chip.emissions]
    setup = {"channel": 5, "use": ("trigger", "ldc"), "triggers_us": [triggered_us]}
    assert_legal(frames, "vehicle-access", **setup)


@pytest.mark.parametrize(("chip", "prf_mhz"), [("dw1000", 16), ("dw3000", 64)])
def test_the_car_with_tpc_rises_as_the_key_leaves_and_falls_as_it_returns(chip, prf_mhz):
    site = boot(chip, "car_anchor_tpc", path_loss=True, PRF_MHZ=prf_mhz)
    assert next_line(site.pico, 2) == "listening"
    places_m = [2, 3, 5, 8, 8] + [2] * 8  # It falls by fours, and the first four may hold an 8.
    measured = play(site, 0, rounds(site, *places_m), phy=Phy(chip, prf_mhz=prf_mhz))
    assert measured == approx(places_m, abs=0.03)
    levels = [emission.psd_dbm_mhz for emission in site.chip.emissions]
    assert max(levels[0], levels[-1]) <= -53.3 < -49 < levels[4]
    audit(site, "car_anchor_tpc", len(places_m))


def test_the_stock_initiator_corrects_the_crystals_offset():
    site = boot("dw1000", "stock_initiator")

    def respond(radio, peer, chip):
        while site.chip.state != "idle":
            peer.sleep_us(500)
        while True:
            stock.respond(radio, 1000)

    site.add(5, respond, **stock.MAKERFABS_DW3000)
    assert [next_metres(site) for _ in range(2)] == approx([5, 5], abs=0.03)
    audit(site, "stock_initiator", 2)


@pytest.mark.parametrize("chip", ["dw1000", "dw3000"])
def test_the_stock_responder_answers_within_1000_us(chip):
    site = boot(chip, "stock_responder")
    assert next_line(site.pico, 2) == "listening"

    def initiate(radio, peer, chip):
        for phase_us in range(0, 600, 75):  # All over one round of the receiver's chores.
            await_idle(site, peer)
            peer.sleep_us(phase_us)
            yield stock.initiate(radio), chip.emissions[-1].start_us

    measured, polls_us = zip(*play(site, 5, initiate, **stock.MAKERFABS_DW3000), strict=True)
    assert measured == approx([5] * 8, abs=0.03), bytes(site.pico.output)
    for poll_us, response in zip(polls_us, site.chip.emissions, strict=True):
        assert 800 < response.start_us - poll_us < 1000
    audit(site, "stock_responder", 8)


def test_the_daa_beacon_leaves_for_a_victim_and_returns_after_a_new_check():
    site = boot("dw1000", "daa_beacon")
    pico, comparator = site.pico, site.pico.mcu.gpio[COMPARATOR]
    comparator.set_input_value(False)
    pico.mcu.adc.channel_values[0] = 1500 * 4096 // 3300  # 1.5 V: near the detector's floor.
    assert next_line(pico, 3) == "sending on channel 5"
    assert next_line(pico, 7) == "sending on channel 2"
    pico.run_for(1_200_000)
    assert (pico.output, site.chip.emissions[-1].channel) == (b"", 2)
    comparator.set_input_value(True)
    victim_us = pico.now_us
    pico.run_for(10)
    comparator.set_input_value(False)
    assert next_line(pico, 1) == "sending on channel 5"
    assert next_line(pico, 7) == "sending on channel 2"
    at_home_us = [each.start_us for each in site.chip.emissions if each.channel == 2]
    assert all(5.1e6 < at_us < victim_us or at_us > victim_us + 5.1e6 for at_us in at_home_us)
    audit(site, "daa_beacon", len(site.chip.emissions))
