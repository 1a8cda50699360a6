"""The level and the offset of a frame, `send_at`, `set_phy` and the transmit-state pin."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from host_tests.firmware.radios.rig import CHIPS, Rig, carry, pair
from host_tests.firmware.radios.test_ways_round import WAYS, meddle
from uwbgate import SetupError
from uwbgate.radios.airtime import Phy
from uwbgate.radios.errors import LateError, RadioError
from uwbgate.testing import MemoryStore
from uwbgate_tools.setups import Setup

TICKS_PER_US = 63897.6
PHYS = [{}, {"prf_mhz": 16}, {"preamble": 64}, {"rate_kbps": 850, "preamble": 1024, "sfd": 16}]


@pytest.mark.parametrize("name", CHIPS)
@pytest.mark.parametrize("phy", PHYS, ids=str)
@pytest.mark.parametrize("distance_m", [0.3, 4, 15])
def test_the_level_is_that_of_free_space(name, phy, distance_m):
    here, there = pair(name, distance_m, path_loss=True, phy=Phy(name, **phy))
    assert carry(here, there) == 1
    level_dbm = -14.3 - 48.7 - 20 * math.log10(distance_m)  # 500 MHz, and 1 m at 6.5 GHz.
    assert there.radio.rx_level_tenths() == pytest.approx(10 * level_dbm, abs=5)


@pytest.mark.parametrize("name", CHIPS)
@pytest.mark.parametrize(
    ("distance_m", "rate_kbps", "length"), [(31, 6800, 1), (33, 6800, None), (80, 850, 1)]
)
def test_a_frame_below_the_sensitivity_is_not_heard(name, distance_m, rate_kbps, length):
    phy = Phy(name, rate_kbps=rate_kbps)
    assert carry(*pair(name, distance_m, path_loss=True, phy=phy)) == length


@pytest.mark.parametrize(
    ("name", "channel", "rate_kbps"),
    [("dw1000", 5, 6800), ("dw1000", 2, 110), ("dw3000", 5, 6800), ("dw3000", 9, 850)],
)
@pytest.mark.parametrize("ppm", [-40, 0, 12.5])
def test_the_offset_is_how_much_faster_the_sender_runs(name, channel, rate_kbps, ppm):
    phy = Phy(name, rate_kbps=rate_kbps)
    here, there = pair(name, ppm=ppm, channel=channel, phy=phy, use=("ldc",), store=MemoryStore())
    here.bench.sleep_ms(1100)
    carry(there, here)
    assert here.radio.rx_offset_ppm() == pytest.approx(ppm, abs=0.02)


@pytest.mark.parametrize(
    "then",
    [
        lambda radio: radio.receive(bytearray(4), 0),
        lambda radio: radio.reply(b"x", 1000, listen=True),
        lambda radio: radio.sleep(),
    ],
)
def test_the_level_stays_that_of_the_frame_that_was_returned(rig, then):
    radio = rig.boot()
    rig.chip.hear(b"first", 500, level_dbm=-70)
    assert radio.receive(bytearray(8), 2) == 5
    then(radio)
    rig.chip.hear(b"later", 100, level_dbm=-85)
    rig.bench.sleep_ms(1)
    assert radio.rx_level_tenths() == pytest.approx(-700, abs=2)


def test_there_is_no_level_without_a_frame(rig):
    radio = rig.boot()
    with pytest.raises(ValueError, match="no frame"):
        radio.rx_level_tenths()
    rig.hear()
    radio.force_off()
    with pytest.raises(ValueError, match="has been reset"):
        radio.rx_offset_ppm()


@given(st.sampled_from(CHIPS), st.integers(17_000_000, 17_200_000), st.integers(2**26, 2**34))
def test_send_at_puts_the_marker_at_its_time(name, wait_us, ahead_ticks):
    """Many of these cross the wrap of the chip's clock."""
    rig = Rig(name)
    radio = rig.boot()
    rig.bench.run_for(wait_us)
    assert radio.send(b"x")
    chip_time = (radio.tx_time() + ahead_ticks) % 2**40
    assert radio.send_at(b"y", chip_time)
    assert radio.tx_time() == radio.departure(chip_time)
    assert (chip_time - radio.tx_time()) % 2**40 < 512
    first, second = rig.chip.emissions
    assert second.start_us - first.start_us == pytest.approx(ahead_ticks / TICKS_PER_US, abs=0.01)


def test_send_at_refuses_a_time_that_it_cannot_keep(rig):
    radio = rig.boot()
    with pytest.raises(ValueError, match="count from a frame"):
        radio.send_at(b"x", 2**33)
    rig.hear()
    for chip_time in (-1, 2**40, 1e9, radio.rx_time() + 2**36):
        with pytest.raises(ValueError, match="chip_time"):
            radio.send_at(b"x", chip_time)
    with pytest.raises(LateError):
        radio.send_at(b"x", radio.rx_time())
    assert (rig.chip.state, radio.gate.status()["grants"]) == ("idle", 0)
    assert rig.stays_silent()


def test_a_flood_of_send_at_is_legal(rig):
    radio = rig.boot(use=("ldc",), store=MemoryStore(), phy=Phy(rig.name, preamble=4096))
    rig.bench.sleep_ms(1100)
    radio.send(b"x")
    while radio.send_at(b"x", radio.tx_time() + 2**29):
        pass
    assert (radio.gate.reason, len(rig.chip.emissions)) == ("second", 11)
    assert rig.audit(Setup("generic", ("ldc",), channel=5)).compliant


@pytest.mark.parametrize("way", WAYS, ids=" ".join)
def test_send_at_finds_a_way_round_before_it_is_used(way):
    rig = Rig(way[0])
    radio = rig.boot()
    rig.hear()
    meddle(rig, WAYS[way])
    with pytest.raises(RadioError, match="has changed"):
        radio.send_at(b"x", radio.rx_time() + 2**28)
    assert all(each.kind == "carrier" for each in rig.chip.emissions)


@pytest.mark.parametrize("phy", PHYS[1:], ids=str)
def test_set_phy_changes_the_frame_and_keeps_the_budgets(rig, phy):
    radio, phy = rig.boot(use=("ldc",), store=MemoryStore(), code=10), Phy(rig.name, **phy)
    gate = radio.gate
    rig.bench.sleep_ms(1100)
    full_us = gate.second_left_us()
    assert radio.send(b"x")
    radio.set_phy(phy)
    assert radio.send(b"x")
    rig.hear()
    first, second = rig.chip.emissions
    assert math.ceil(second.airtime_us) == radio.airtime_us(1) == phy.airtime_us(3)
    assert (second.psd_dbm_mhz, rig.chip.complaints) == (-41.3, [])
    assert radio.gate is gate
    assert gate.second_left_us() <= full_us - first.airtime_us - second.airtime_us


def test_both_ends_must_agree_on_the_code_and_the_pattern(rig):
    here, there = pair(rig.name, code=10)
    phy = Phy(rig.name, rate_kbps=850)
    there.radio.set_phy(phy)
    for keywords, length in (({}, 1), ({"sfd_pattern": "decawave"}, None), ({"code": 9}, None)):
        here.radio.set_phy(phy, **{"sfd_pattern": "ieee"} | keywords)
        assert carry(here, there) == length


@pytest.mark.parametrize(
    ("keywords", "phy"),
    [
        ({}, "fast"),
        ({}, Phy("dw3000")),
        ({}, Phy("dw1000", rate_kbps=850, sfd=12)),
        ({"psd": -52}, Phy("dw1000")),
        ({"use": ("tpc",)}, Phy("dw1000")),
        ({"calibration": {(5, 16): (0x48, -41.3)}}, Phy("dw1000")),
    ],
)
def test_a_phy_that_is_refused_changes_nothing(keywords, phy):
    rig = Rig("dw1000")
    radio = rig.boot(phy=Phy("dw1000", prf_mhz=16), **keywords)
    assert radio.send(b"x")
    with pytest.raises(SetupError):
        radio.set_phy(phy)
    assert radio.tx_time()
    assert radio.send(b"x")
    first, second = rig.chip.emissions
    assert second.airtime_us == pytest.approx(first.airtime_us)


@pytest.mark.parametrize("wanted", [True, False])
def test_the_transmit_state_pin_is_high_for_each_frame(rig, wanted):
    radio, edges_us = rig.boot(tx_state_pin=wanted), []
    rig.wires.tx_state.irq(lambda _: edges_us.append(rig.bench.now_us))
    assert radio.send(b"x")
    radio.sleep()
    assert radio.send(bytes(100))
    frames_us = [edge for each in rig.chip.emissions for edge in (each.start_us, each.end_us)]
    assert edges_us == pytest.approx(frames_us * wanted)
    assert not any(each.amplified for each in rig.chip.emissions)
