import json
import math

import pytest

from uwbgate_tools.cli import main
from uwbgate_tools.commands.demo import TECHNIQUES
from uwbgate_tools.demo.stories import STORIES
from uwbgate_tools.demo.timeline import play_story

# From the rules and the stories: (from which second, the refusal or the level).
EXPECTED = {
    "trigger": [
        (0, "trigger"),
        (5, -41.3),
        (15, "trigger"),
        (22, -41.3),
        (28, -41.3),
        (38, "trigger"),
    ],
    "lbt": [(0, "lbt"), (12.1, -50), (20, "lbt"), (25, "lbt"), (37.1, -50)],
    "daa": [(0, "daa"), (5.2, -41.3), (10, -65), (18, "daa"), (26, "daa"), (31.2, -41.3)],
    "contact": [(0, "contact"), (4, -41.3), (10, "contact"), (14, -41.3)],
    "height": [(0, -71.3), (15, -71.3), (45, -50.5), (60, -50.5), (90, -71.3)],
}


def test_every_technique_on_offer_has_a_story():
    assert {*STORIES, "ldc"} == set(TECHNIQUES)


@pytest.mark.parametrize("technique", EXPECTED)
def test_the_timeline_is_what_the_rules_demand(technique, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["demo", "--technique", technique, "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    fates = [(row["from_s"], row["refused"] or row["levels"][0]) for row in report["timeline"]]
    assert fates == EXPECTED[technique]
    assert ("UNCONFIRMED" in str(report["notes"])) is (technique in ("trigger", "daa"))
    assert (tmp_path / f"uwbgate-demo-{technique}.png").stat().st_size > 5000


def test_the_level_follows_a_peer_that_walks_away_and_back():
    levels = dict(play_story(STORIES["tpc"], micropython=False)[0])
    for at_ms, distance_m in ((9000, 3), (89_000, 10)):
        with_margin_tenths = -800 + 200 * math.log10(distance_m) + 60
        assert -1 < levels[at_ms] - with_margin_tenths <= 10
    assert levels[0] == -413 - 120
    assert max(levels.values()) == levels[50_000] == -413


def test_the_table_tells_the_story(tmp_path, capsys):
    assert main(["demo", "--technique", "tpc", "--out", str(tmp_path / "tpc.pdf")]) == 0
    rows = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert "45.0 s it stands far off sends at -41.3 dBm/MHz" in rows
    assert any("it walks away" in row and "going to -41.3" in row for row in rows)
