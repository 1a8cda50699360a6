import json

import pytest
from matplotlib.image import imread

from uwbgate_tools.chips import Emission
from uwbgate_tools.cli import main
from uwbgate_tools.demo import pico
from uwbgate_tools.demo.pico_run import Record


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.slow
def test_it_ranges_through_a_power_cut_and_stays_legal(capsys):
    assert main(["demo", "--board", "pico", "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert report["interpreter"].startswith("MicroPython 1.27.0 (rp2")
    assert (report["compliant"], report["cut_short"], report["complaints"]) == (True, 1, [])
    assert report["rules"]["mean_off"]["worst_us"] > 950_000
    distances, cut_us = report["distances"], report["power_cut_us"]
    assert {each["at_us"] > cut_us for each in distances} == {False, True}
    assert all(each["metres"] == pytest.approx(4.2, abs=0.02) for each in distances)
    assert imread(report["picture"]).std() > 0


@pytest.mark.parametrize(
    ("period_us", "psd_dbm_mhz", "broken"),
    [(50_000, -41.3, []), (20_000, -41.3, ["mean_off"]), (50_000, -41.2, ["mask"])],
)
def test_the_verdict_is_that_of_the_models_record(
    period_us, psd_dbm_mhz, broken, monkeypatch, capsys
):
    emissions = [
        Emission("frame", at_us, 2, 0, 0, psd_dbm_mhz, False, end_us=at_us + 180)
        for at_us in range(0, 2_000_000, period_us)
    ]
    record = Record("a stand-in", [(9_000, 4.2)], 1_000_000, emissions, [])
    monkeypatch.setattr(pico, "play", lambda say: record)
    assert main(["demo", "--board", "pico"]) == bool(broken)
    lines = capsys.readouterr().out.splitlines()
    assert [line.split()[0] for line in lines if line.endswith("BROKEN")] == broken
    assert "Tested against a chip model, not on silicon." in lines
    assert main(["demo", "--board", "pico", "--json"]) == bool(broken)
    assert json.loads(capsys.readouterr().out)["compliant"] == (not broken)
