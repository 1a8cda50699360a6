import json
from dataclasses import replace

import pytest
from matplotlib.image import imread

from host_tests.command_line import uwbgate
from uwbgate_tools.cli import main
from uwbgate_tools.demo import traffic, two_hours
from uwbgate_tools.virtual.interpreter import best_interpreter


@pytest.fixture
def a_few_minutes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(traffic, "SPELLS", (traffic.Spell("anchor", 0, 1, 275, 16_804),))


def test_the_traffic_breaks_every_rule_and_the_gate_keeps_them_all(tmp_path):
    done = uwbgate("demo", "--json", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    report = json.loads(done.stdout)
    assert report["interpreter"] == best_interpreter().describe()
    assert report["interpreter"] in done.stderr
    before, after = report["without_gate"], report["with_gate"]
    for rule in ("burst", "second", "hour", "mean_off"):
        assert (before["rules"][rule]["ok"], after["rules"][rule]["ok"]) == (False, True)
    assert 0.99 * 18e6 < after["rules"]["hour"]["worst_us"] < 18e6
    assert before["frames"] == after["frames"] + sum(report["dropped"].values())
    assert [path.name for path in tmp_path.iterdir()] == ["uwbgate-demo.png"]
    assert imread(tmp_path / "uwbgate-demo.png").std() > 0


def test_the_table_shows_before_and_after(a_few_minutes, capsys):
    assert main(["demo", "--out", "picture.svg"]) == 0
    report = capsys.readouterr().out
    rows = {line.split()[0]: line.split() for line in report.splitlines() if line}
    assert rows["0-1"][-2:] == ["3,571", "1,560"]  # 26 bursts in each of 60 seconds.
    assert "BROKEN" in rows["mean_off"] and rows["mean_off"][-1] == "ok"
    assert rows["audit"] == ["audit", "NOT", "COMPLIANT", "compliant"]
    assert best_interpreter().describe() in report and "UNCONFIRMED" in report


def test_a_gate_that_lets_everything_through_fails_the_demo(a_few_minutes, monkeypatch, capsys):
    replay = two_hours.replay

    def leaky(frames, setup, micropython):
        starts_us, airtimes_us = frames.whole_us()
        outcome = replay(frames, setup, micropython=False)
        return replace(outcome, starts_us=starts_us, airtimes_us=airtimes_us)

    monkeypatch.setattr(two_hours, "replay", leaky)
    assert main(["demo"]) == 1
    assert capsys.readouterr().out.count("NOT COMPLIANT") == 2


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("--out", "notes.txt"), ".png"),
        (("--out", "nowhere/picture.png"), "nowhere"),
        (("--technique", "lbt", "--board", "pico"), "--technique lbt"),
        (("--technique", "radar"), "trigger"),
    ],
)
def test_bad_arguments_are_refused_before_any_work(a_few_minutes, capsys, arguments, cause):
    assert main(["demo", *arguments]) == 2
    output = capsys.readouterr()
    assert output.out == "" and cause in output.err
