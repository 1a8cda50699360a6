"""Each suggestion can be typed in, and then gives the figures that it promised."""

import shlex

import pytest

from host_tests.tools.plan.ranging import plan

LDC = "--profile generic --channel 2 --use ldc"
CAR = "--profile vehicle-access --channel 9 --use trigger,ldc"


def pulled(flags, lever):
    words = shlex.split(flags)
    given = dict(zip(words[::2], words[1::2], strict=True)) | lever["flags"]
    if "--channel" in given:
        given.pop("--band", None)
    return shlex.join(word for pair in given.items() for word in pair)


def suggested(flags):
    return [" ".join(map(" ".join, lever["flags"].items())) for lever in plan(flags)["levers"]]


@pytest.mark.parametrize(
    "flags",
    [
        f"{LDC} --bytes 25,53",
        f"{LDC} --bytes 92,20 --rate 110 --preamble 2048",
        f"{LDC} --bytes 40 --rate 850 --preamble 1024",
        f"{LDC} --airtime 100,100,100 --gap-us 3900",
        f"{LDC} --airtime 2000,2000 --gap-us 1500 --disregard-us 2000",
        f"{CAR} --bytes 71,sp3,sp3,57 --sts-length 256 --gap-us 1850",
        "--profile generic --band 3400-3800 --bytes 20",
        "--profile vehicle --channel 5 --use tpc,exterior --bytes 20",
        "--profile material-contact --band 3400-3800 --use fixed-outdoor --psd -50 --airtime 900",
        "--profile aircraft --channel 5 --bytes 20",
        "--profile vehicle-other --channel 5 --bytes 20",
    ],
)
def test_a_lever_does_what_it_says(flags):
    before = plan(flags)
    assert before["levers"]
    for lever in before["levers"]:
        after = plan(pulled(flags, lever))
        rates = after["ledger"]
        assert after["psd_dbm_mhz"] >= (before["psd_dbm_mhz"] or -41.3)
        assert rates["sustained"] == lever["sustained"]
        assert rates["short_run"]["period_us"] == lever["short_run"]["period_us"]
        assert before["ledger"]["never"] or any(
            rates[kind]["hz"] > before["ledger"][kind]["hz"] for kind in ("sustained", "short_run")
        )


@pytest.mark.parametrize(
    ("flags", "lever"),
    [
        (f"{LDC} --bytes 80", "--preamble 64"),
        (f"{LDC} --bytes 80", "--use daa"),
        (f"{LDC} --bytes 80", "--channel 9 --use "),
        (f"{LDC} --bytes 80 --rate 850", "--rate 6800 --preamble 128"),
        (f"{LDC} --airtime 150,150", "--disregard-us 1110"),
        (f"{LDC} --airtime 2000,2000 --disregard-us 2000", "--disregard-us 0"),
        (f"{CAR} --bytes 80", "--use trigger,tpc --min-psd -53.3"),
        (f"{CAR} --bytes 80", "--phr-rate data"),
        (f"{CAR} --bytes sp3 --sts-length 256", "--sts-length 32"),
        ("--profile generic --channel 2 --bytes 20", "--use ldc"),
        ("--profile aircraft --channel 5 --bytes 20", "--use notch"),
    ],
)
def test_is_suggested(flags, lever):
    assert lever in suggested(flags)


@pytest.mark.parametrize(
    ("flags", "word"),
    [
        (f"{LDC} --bytes 12", "--preamble"),  # The count of bursts binds, not their length.
        (f"{LDC} --bytes 80", "--phr-rate"),  # No chip has both that and channel 2.
        (f"{LDC} --bytes 80", "--channel 3"),  # It is no better than channel 2.
        (f"{LDC} --bytes 80 --chip dw1000", "--channel 9"),
        (f"{LDC} --bytes 20 --rate 110", "--channel 9"),
        (f"{LDC} --airtime 300", "--preamble"),
        (f"{LDC} --airtime 300", "--disregard-us"),
    ],
)
def test_is_not_suggested(flags, word):
    assert not [lever for lever in suggested(flags) if word in lever]
