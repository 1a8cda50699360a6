import csv
import json
import math
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from host_tests.firmware.radios.rig import Rig
from uwbgate import SetupError
from uwbgate.radios.airtime import Phy
from uwbgate_tools.cli import main

# Worked out from the manuals. Those without an STS also agree with other drivers' formulas.
CASES = list(csv.DictReader(Path(__file__).with_name("airtime_cases.csv").read_text().splitlines()))
FLAGS = ("chip", "rate", "prf", "preamble", "sfd", "sts", "sts-length", "phr-rate", "bytes")
EIGHTS = st.integers(4, 256).map(lambda count: 8 * count)


@pytest.mark.parametrize("case", CASES)
def test_the_command_gives_each_reference_case(case, capsys):
    flags = [f"--{flag}={value}" for flag, value in zip(FLAGS, case.values(), strict=False)]
    assert main(["airtime", "--json", *flags]) == 0
    answer = json.loads(capsys.readouterr().out)
    assert answer["chips"] == int(case["chips"])
    assert answer["airtime_us"] == math.ceil(float(case["airtime_us"]))


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("--bytes 12", "179 us"),
        ("--bytes 0 --sts sp3 --preamble 64", "141 us"),
        ("--bytes 92 --rate 110 --preamble 2048", "longer than the 5000 us"),
    ],
)
def test_the_command_has_defaults_that_suit_the_other_flags(flags, said, capsys):
    assert main(["airtime", *flags.split()]) == 0
    assert said in capsys.readouterr().out


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--chip dw3000 --rate 110", "no rate 110"),
        ("--chip dw1000 --sts sp1", "no STS mode"),
        ("--chip dw1000 --sts-length 64", "the dw1000 has no STS, so"),
        ("--chip dw3000 --sts-length 64", "without an STS"),
        ("--chip dw1000 --preamble 72", "no preamble 72"),
        ("--chip dw1000 --phr-rate data", "no PHR rate"),
        ("--chip dw1000 --rate 110 --sfd 8", "no SFD length 8"),
        ("--chip dw3000 --sfd 12", "no SFD length 12"),
        ("--preamble 100", "no preamble 100"),
        ("--preamble 2056", "no preamble 2056"),
        ("--sts sp1 --sts-length 0", "no STS length 0"),
        ("--sts sp3", "0 bytes"),
        ("--prf 32", "no PRF 32"),
        ("--bytes 1", "from 2 to 1023"),
        ("--bytes 1024", "from 2 to 1023"),
        ("--bytes -5", "from 2 to 1023"),
        ("--bytes 1.5", "--bytes"),
    ],
)
def test_the_command_refuses_what_the_chip_lacks(flags, cause, capsys):
    assert main(["airtime", "--bytes", "12", *flags.split()]) == 2
    output = capsys.readouterr()
    assert cause in output.err
    assert not output.out


@pytest.mark.parametrize("setting", ["rate_kbps", "prf_mhz", "preamble", "sfd"])
def test_a_float_is_no_setting(setting):
    with pytest.raises(SetupError):
        Phy("dw3000", **{setting: float(getattr(Phy("dw3000"), setting))})


def test_the_longest_frames_stay_within_small_integers():
    slow = Phy("dw1000", rate_kbps=110, preamble=4096)
    assert slow.chips(1023) * 5 + 2495 < 1 << 30


@st.composite
def phys(draw):
    settings = {"prf_mhz": draw(st.sampled_from((16, 64)))}
    if draw(st.booleans()):
        rate_kbps, sfd = draw(st.sampled_from(((110, 64), (850, 8), (850, 16), (6800, 8))))
        preamble = draw(st.sampled_from((64, 128, 256, 512, 1024, 1536, 2048, 4096)))
        return Phy("dw1000", rate_kbps=rate_kbps, sfd=sfd, preamble=preamble, **settings)
    return Phy(
        "dw3000",
        rate_kbps=draw(st.sampled_from((850, 6800))),
        sfd=draw(st.sampled_from((8, 16))),
        preamble=draw(EIGHTS | st.just(4096)),
        sts=draw(st.sampled_from(("sp0", "sp1", "sp2", "sp3"))),
        sts_length=draw(EIGHTS),
        phr_rate=draw(st.sampled_from(("base", "data"))),
        **settings,
    )


@given(phys(), st.binary(max_size=125) | st.integers(126, 1021).map(bytes))
def test_the_chip_sends_for_as_long_as_the_driver_says(phy, payload):
    payload = b"" if phy.sts == "sp3" else payload
    rig = Rig(phy.chip)
    radio = rig.boot(phy=phy, long_frames=len(payload) > 125)
    assert radio.send(payload)
    (emission,) = rig.chip.emissions
    assert -1e-6 < radio.airtime_us(len(payload)) - emission.airtime_us < 1
    assert (emission.payload, rig.chip.complaints) == (payload, [])
