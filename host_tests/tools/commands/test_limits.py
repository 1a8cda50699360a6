import json
import subprocess
import sys

import pytest

from host_tests import law
from uwbgate_tools.cli import main


@pytest.fixture
def limits(capsys):
    def run(arguments):
        assert main(["limits", *arguments.split()]) == 0
        out, err = capsys.readouterr()
        assert not err
        return json.loads(out) if "--json" in arguments else out

    return run


def tenths(answer):
    return round(answer["psd_dbm_mhz"] * 10), round(answer["peak_dbm"] * 10)


@pytest.mark.parametrize("profile", law.TABLES)
@pytest.mark.parametrize("words", [("ldc",), ("daa", "lbt", "tpc", "exterior", "notch")])
def test_the_whole_mask_is_the_law_with_no_gap(limits, profile, words):
    rows = limits(f"--profile {profile} --use {','.join(words)} --height 2500 --json")["rows"]
    assert [row["lo_mhz"] for row in rows] == [0] + [row["hi_mhz"] for row in rows[:-1]]
    assert rows[-1]["hi_mhz"] is None
    for row in rows:
        band = law.khz((row["lo_mhz"], row["hi_mhz"] or 300_000))
        for at_khz in law.samples_khz(profile, *band):
            assert tenths(row) == law.limits_at(profile, at_khz, words, 2500)
        for way in row["unlocks"]:
            raised = law.limits(profile, band, (*words, *way["add"]), way["height_m"] or 2500)
            assert tenths(way) == raised > tenths(row)
        best = max(tenths(way) for way in [row, *row["unlocks"]])
        assert best == law.limits(profile, band, law.UNLOCKING, 100_000)


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ("generic --channel 2", (-800, -400)),
        ("generic --channel 2 --use ldc", (-413, 0)),
        ("generic --channel 7 --use ldc,daa", (-700, -300)),
        ("generic --band 6000-8500", (-413, 0)),
        ("generic --band 5999.999-8500", (-700, -300)),
        ("generic --channel 5 --height 3000", (-413, 0)),
        ("vehicle --channel 9 --use ldc", (-533, -133)),
        ("vehicle-access --channel 2 --use trigger,ldc", (-800, -400)),
        ("vehicle-access --band 3800-4200 --use trigger,ldc", (-413, 0)),
        ("aircraft --channel 9", (-713, 0)),
        ("aircraft --channel 9 --height 0", (-713, 0)),
        ("aircraft --channel 9 --height 9999.9", (-514, 0)),
        ("aircraft --channel 9 --height 1e4", (-513, 0)),
        ("aircraft --band 7750-7900 --height 20000", (-413, 0)),
        ("material-noncontact --band 1215-1730 --use lbt", (-700, -600)),
        ("indoor-enhanced --channel 9", (-313, 100)),
    ],
)
def test_one_band(limits, arguments, expected):
    assert tenths(limits(f"--profile {arguments} --json")) == expected
    text = limits(f"--profile {arguments}")
    assert f"Mean limit  {expected[0] / 10:5.1f} dBm/MHz" in text
    assert f"Peak limit  {expected[1] / 10:5.1f} dBm" in text


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ("generic --channel 2", "-41.3 with ldc or daa"),
        ("vehicle --channel 2 --use daa", "-41.3 with ldc+exterior or tpc+exterior"),
        ("material-contact --band 3100-3400", "-41.3 with ldc or daa; -50.0 with lbt"),
        ("material-contact --band 3100-3400 --use fixed-outdoor", "-50.0 with lbt"),
        ("aircraft --band 7750-7900", "-41.3 from 14126 m"),
    ],
)
def test_what_would_unlock_more(limits, arguments, expected):
    assert f"More        {expected}\n" in limits(f"--profile {arguments}")


LDC = "burst second hour mean_off mean_off_window"


@pytest.mark.parametrize(
    ("arguments", "by_gate", "by_integrator", "unconfirmed"),
    [
        ("generic --channel 5", "", "not_fixed_outdoors", ""),
        ("generic --channel 5 --use ldc,daa", LDC, "not_fixed_outdoors", "mean_off_window"),
        ("generic --channel 2 --use daa", "daa daa", "not_fixed_outdoors", "daa"),
        (
            "vehicle-access --channel 9 --use trigger,tpc,exterior",
            "trigger trigger_window tpc", "exterior not_fixed_outdoors", "trigger_window",
        ),
        ("aircraft --channel 5 --use notch", "", "notch not_fixed_outdoors", ""),
        ("aircraft --channel 9 --use notch", "height height_life", "not_fixed_outdoors", ""),
        ("material-contact --band 3400-3800", "share contact", "total-5", ""),
        ("material-contact --band 4800-5000", "share contact", "total-10 total-65", ""),
        ("material-contact --band 4800-5000 --use fixed-outdoor", "share contact", "total-65", ""),
        ("material-contact --band 2500-2690 --use lbt", "lbt lbt_mobile contact", "total-10", ""),
        ("material-contact --band 2700-2900 --use lbt", "lbt lbt_ranges contact", "", ""),
        ("material-noncontact --channel 5", "contact", "not_fixed_outdoors", ""),
        ("material-noncontact --channel 3 --use daa", "daa contact", "not_fixed_outdoors", "daa"),
        ("fixed-outdoor --channel 9", "share", "installation", "amendment"),
        ("vehicle-station --channel 9", "share", "installation", "amendment"),
        ("vehicle-other --channel 9", "share", "not_fixed_outdoors installation", "amendment"),
        ("indoor-enhanced --channel 9", "share", "not_fixed_outdoors installation", "amendment"),
    ],
)  # fmt: skip
def test_the_conditions_and_their_sources(limits, arguments, by_gate, by_integrator, unconfirmed):
    answer = limits(f"--profile {arguments} --json")
    for keeper, names in (("gate", by_gate), ("integrator", by_integrator)):
        kept = [duty["name"] for duty in answer["conditions"] if duty["kept_by"] == keeper]
        assert kept == names.split()
    assert answer["unconfirmed"] == unconfirmed.split()
    text = " ".join(limits(f"--profile {arguments}").split())
    assert ("UNCONFIRMED" in text) == bool(unconfirmed)
    for duty in answer["conditions"]:
        assert duty["text"] in text
        assert duty["source"] in text


@pytest.mark.parametrize(
    ("profile", "facts"),
    [
        ("fixed-outdoor", ["(5 %)", "at most 10 m", "2.5 m", "-46.3", "tilted down"]),
        ("indoor-enhanced", ["(5 %)", "Only indoors", "identifiable network"]),
        ("vehicle-other", ["(1 %)", "at most 4 m"]),
        ("vehicle-station", ["(5 %)", "at most 10 m", "tilted down"]),
    ],
)
def test_the_installation_conditions_of_2024(limits, profile, facts):
    text = " ".join(limits(f"--profile {profile}").split())
    assert [fact for fact in facts if fact not in text] == []


def test_a_row_that_is_forbidden_outdoors_is_marked(limits):
    arguments = "--profile material-contact --use fixed-outdoor"
    rows = limits(f"{arguments} --json")["rows"]
    assert [row["lo_mhz"] for row in rows if not row["allowed"]] == [6000]
    assert limits(arguments).count("forbidden") == 1


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("", "--profile"),
        ("--profile car", "unknown profile 'car'"),
        ("--profile generic --use lcd", "unknown word 'lcd'"),
        ("--profile generic --channel 16", "channel from 0 to 15"),
        ("--profile generic --band 4200-3800", "rising"),
        ("--profile generic --channel 5 --band 1-2", "not allowed with"),
        ("--profile generic --use fixed-outdoor", "Article 3"),
        ("--profile material-contact --channel 5 --use fixed-outdoor", "note 5"),
        *(
            (f"--profile aircraft --height={bad}", "--height")
            for bad in ("-1", "nan", "1e9", "3km")
        ),
    ],
)
def test_bad_input_gets_one_message(capsys, arguments, cause):
    assert main(["limits", *arguments.split(), "--json"]) == 2
    out, err = capsys.readouterr()
    assert not out
    assert cause in err
    assert err.count("\n") == 1


def test_it_loads_no_heavy_library():
    script = (
        "import sys; from uwbgate_tools.cli import main; main(['limits', '--profile', 'aircraft']);"
        "sys.exit(bool({'numpy', 'matplotlib'} & set(sys.modules)))"
    )
    subprocess.run([sys.executable, "-c", script], check=True, capture_output=True, timeout=120)
