import json

import pytest

from uwbgate_tools.cli import main
from uwbgate_tools.demo import walk_run

pytestmark = pytest.mark.xdist_group("walk")


@pytest.fixture(scope="module")
def walk():
    return walk_run.play()


@pytest.fixture
def demo(walk, monkeypatch, tmp_path, capsys):
    """The walk is dear, so the tests share one."""
    monkeypatch.setattr(walk_run, "play", lambda: walk)
    monkeypatch.chdir(tmp_path)
    return lambda *flags: (main(["demo", "--ranging", *flags]), capsys.readouterr())


def test_the_distances_arrive_and_every_device_is_legal(demo, tmp_path):
    status, said = demo("--json")
    report = json.loads(said.out)
    assert (status, report["compliant"], report["complaints"]) == (0, True, [])
    assert report["distances"] > 0.95 * report["asked"] > 300
    assert report["worst_error_m"] < 0.03
    assert report["refused"] > 20
    assert report["devices"]["tag"]["frames"] <= 2 * report["rounds"]
    assert len(report["devices"]) == 5
    assert (tmp_path / "uwbgate-demo-ranging.png").stat().st_size > 5000


def test_an_anchors_level_falls_as_the_tag_comes_and_rises_as_it_leaves(walk):
    levels = [each.psd_dbm_mhz for each in walk.chips["anchor 2"].emissions]
    assert levels[6] > min(levels[6:]) + 10 < levels[-1]


def test_a_device_that_broke_a_rule_would_be_named(demo, walk, monkeypatch):
    monkeypatch.setattr(walk.chips["anchor 3"].emissions[5], "psd_dbm_mhz", -41.0)
    status, said = demo()
    broken = [line[:8] for line in said.out.splitlines() if line.endswith("NOT COMPLIANT")]
    assert (status, broken) == (1, ["anchor 3"])


@pytest.mark.parametrize("flags", [("--technique", "tpc"), ("--board", "pico")])
def test_it_does_not_mix_with_the_other_demos(flags, capsys):
    assert main(["demo", "--ranging", *flags]) == 2
    assert "--ranging" in capsys.readouterr().err
