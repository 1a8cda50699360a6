import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from host_tests.firmware.radios.rig import CHIPS, Rig
from uwbgate import SetupError
from uwbgate.radios.airtime import Phy
from uwbgate.testing import MemoryStore

# The room below -41.3 dBm/MHz, by channel, at PRF 16 and 64, with coarse steps of 2.5 dB.
DW1000_ROOM_DB = {1: (18, 11), 2: (18, 11), 3: (15, 10.5), 4: (25.5, 18), 5: (14, 7.5)}


def sent_level(rig, *arguments, **keywords):
    radio = rig.boot(*arguments, **keywords)
    rig.bench.sleep_ms(1100)
    assert radio.send(b"x")
    assert rig.chip.complaints == []
    return rig.chip.emissions[-1].psd_dbm_mhz


@pytest.mark.parametrize("prf_mhz", [16, 64])
@pytest.mark.parametrize(
    ("name", "channel"), [*(("dw1000", each) for each in range(1, 6)), ("dw3000", 5), ("dw3000", 9)]
)
def test_every_channel_sends_at_the_limit(name, channel, prf_mhz):
    rig, phy = Rig(name), Phy(name, prf_mhz=prf_mhz)
    assert sent_level(rig, channel=channel, phy=phy, use=("ldc",), store=MemoryStore()) == -41.3
    assert rig.chip.emissions[0].channel == channel


def test_channel_7_is_refused_where_its_lower_edge_is_out_of_reach():
    with pytest.raises(SetupError, match="allows -70"):
        Rig("dw1000").boot(channel=7)


@given(st.sampled_from(CHIPS), st.integers(-480, -400), st.integers(-30, 60))
def test_the_level_is_rounded_down_and_the_antenna_counts_once(name, psd_tenths, gain_tenths):
    rig, gain_db = Rig(name), gain_tenths / 10
    phy = Phy(name, prf_mhz=16)
    radiated = sent_level(rig, psd=psd_tenths / 10, antenna_gain_db=gain_db, phy=phy) + gain_db
    claimed = rig.radio.gate.psd_tenths / 10
    assert radiated <= claimed + 1e-6 <= min(psd_tenths / 10, -41.3) + 2e-6
    # Less than a step is lost, but for the DW1000's coarse steps, which may be 0.5 dB larger.
    lost_db = min(psd_tenths / 10, -41.3, -41.3 + gain_db) - radiated
    assert lost_db < {"dw1000": 2.5, "dw3000": 2.1}[name]


def test_the_mask_brings_a_hot_calibration_down(rig):
    byte = {"dw1000": 0x8B, "dw3000": 0x56}[rig.name]  # About 3 dB above the reference.
    assert (
        -42
        < sent_level(
            rig, calibration={(5, 64): (byte, -38.1 if rig.name == "dw3000" else -38.3)}, psd=-30
        )
        <= -41.3
    )


def test_no_byte_above_the_calibrated_one_is_used(rig):
    assert sent_level(rig, "indoor-enhanced", psd=-31.3) == -41.3
    assert rig.radio.gate.psd_tenths == -413


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"psd": -70}, "cannot go below -48.8 dBm/MHz, and psd is -70.0"),
        (
            {"channels": (2,), "calibration": {(5, 64): (0x85, -41.3), (2, 64): (0x67, -60)}},
            "another is calibrated below that",
        ),
    ],
)
def test_a_level_that_is_out_of_reach_is_named(keywords, cause):
    with pytest.raises(SetupError, match=cause):
        Rig("dw1000").boot(**keywords)


def test_a_dw3000_does_not_guess_its_level():
    with pytest.raises(SetupError, match=r"level on channel 5 at PRF 64 is unknown.*calibration"):
        Rig("dw3000").boot(calibration=None)


@pytest.mark.parametrize(("channel", "top"), [(5, 0xFF), (9, 0xFE)])
def test_the_dw3000s_top_setting_is_10_db_over_the_limit(channel, top):
    level = sent_level(Rig("dw3000"), channel=channel, calibration={(channel, 64): (top, -41.3)})
    assert level == pytest.approx(-31, abs=0.15)


@pytest.mark.parametrize("gain_db", [-2, 0, 3, 6])
@pytest.mark.parametrize("channel", [5, 9])
def test_the_estimate_leaves_3_db_for_a_loud_unit_and_says_what_it_is(channel, gain_db):
    rig = Rig("dw3000")
    level = sent_level(rig, channel=channel, calibration="estimate", antenna_gain_db=gain_db)
    assert -46.5 < level + gain_db <= -44.2
    assert "calibration estimate" in rig.radio.gate.status()["unconfirmed"]
    assert "calibration estimate" not in rig.boot().gate.status()["unconfirmed"]


@pytest.mark.parametrize("top", [63, 44, 20])
def test_the_level_holds_on_a_dw3000_with_the_vendors_smaller_steps(top):
    """The vendor's second table, on channel 5: (fine code, tenths of a dB below code 62)."""
    points = (11, 112.5), (15, 87.5), (20, 67.5), (27, 47.5), (37, 25), (49, 10), (58, 2.5), (62, 0)
    drops = np.interp(range(11, 63), *zip(*points, strict=True))
    rig, byte = Rig("dw3000"), top << 2 | 1
    rig.chip.fine_steps[5] = (*rig.chip.fine_steps[5][:11], *-np.diff(drops), 1)
    rig.chip.reference_power[5] = byte
    for psd in (-42.3, -42.8, -44.1, -45.3):
        # The table is good to half of its 0.25 dB.
        assert sent_level(rig, psd=psd, calibration={(5, 64): (byte, -41.3)}) <= psd + 0.125


@pytest.mark.parametrize(("name", "channel", "byte"), [("dw1000", 5, 0xE0), ("dw3000", 9, 0xFF)])
def test_a_byte_that_the_manual_forbids_is_refused(name, channel, byte):
    with pytest.raises(SetupError, match="power byte"):
        Rig(name).boot(channel=channel, calibration={(channel, 64): (byte, -41.3)})


@pytest.mark.parametrize("prf_mhz", [16, 64])
@pytest.mark.parametrize("channel", range(1, 6))
def test_tpc_is_refused_exactly_where_the_dw1000_lacks_12_db(channel, prf_mhz):
    room_db = DW1000_ROOM_DB[channel][prf_mhz == 64]
    rig = Rig("dw1000")
    keywords = {"channel": channel, "phy": Phy("dw1000", prf_mhz=prf_mhz), "use": ("ldc", "tpc")}
    if room_db < 12:
        with pytest.raises(SetupError, match=f"tpc needs 12 dB.* has {room_db:.1f} dB"):
            rig.boot(**keywords)
    else:
        assert sent_level(rig, store=MemoryStore(), **keywords) <= -53.3


def test_the_chip_follows_tpc_up_to_the_limit(rig):
    radio = rig.boot("vehicle", use=("tpc", "exterior"), phy=Phy(rig.name, prf_mhz=16))
    for _ in range(6):
        assert radio.send(b"x")
        assert rig.chip.emissions[-1].psd_dbm_mhz <= radio.gate.psd_tenths / 10
        radio.gate.report_miss()
    levels = [emission.psd_dbm_mhz for emission in rig.chip.emissions]
    assert levels == sorted(levels)
    assert (levels[0] <= -53.3, levels[-1]) == (True, -41.3)


def test_the_gate_knows_that_the_radio_cannot_reach_the_plain_mask():
    with pytest.raises(SetupError, match="add ldc or daa"):
        Rig("dw1000").boot(channel=2)


def test_the_estimate_has_room_for_tpc_on_channel_5_only():
    keywords = {"calibration": "estimate", "antenna_gain_db": 3, "use": ("tpc",)}
    assert Rig("dw3000").boot(channel=5, **keywords).send(b"x")
    with pytest.raises(SetupError, match=r"has 8\.3 dB"):
        Rig("dw3000").boot(channel=9, **keywords)
