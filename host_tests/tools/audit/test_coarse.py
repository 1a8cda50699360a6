"""Logs in which several frames share a time."""

import json

import pytest

from uwbgate_tools.cli import main

LDC = ("--profile", "generic", "--channel", "2", "--use", "ldc")


@pytest.fixture
def audit(tmp_path, capsys):
    def run(rows, *flags, header="time_s,airtime_us"):
        log = tmp_path / "log.csv"
        log.write_text("\n".join([header, *(",".join(map(str, row)) for row in rows), ""]))
        status = main(["audit", str(log), *LDC, *flags])
        out, err = capsys.readouterr()
        assert not (out if status == 2 else err)
        return status, " ".join((out + err).split())

    return run


def whole_seconds(seconds, frames_each, airtime_us):
    return [(second, airtime_us) for second in range(seconds) for _ in range(frames_each)]


@pytest.mark.parametrize(
    ("rows", "cause", "broken"),
    [
        (whole_seconds(3, 100, 1000), "100 frames start at 0 s", "second, mean_off"),
        (whole_seconds(3, 27, 100), "27 frames", "mean_off"),
        (whole_seconds(3, 10, 5000), "10 frames", "second"),
        (whole_seconds(3600, 2, 2500), "2 frames", "hour"),
        (whole_seconds(1, 5000, 317), "5,000 frames", "second, mean_off"),
        (whole_seconds(900, 1, 100) + [(7, 100)] * 59, "60 frames start at 7 s", "mean_off"),
        ([(0.001, 317)] * 30 + [(0.5, 317)], "in steps of 1 ms", "mean_off"),
    ],
)
def test_a_log_that_passes_only_by_its_coarse_times_is_refused(audit, rows, cause, broken):
    status, message = audit(rows, "--json")
    assert status == 2
    assert "too coarse to judge" in message and cause in message
    assert f"would break {broken}." in message


def test_each_device_has_its_own_times(audit):
    header = "time_s,airtime_us,node"
    rows = [(0, 100, f"tag {n}") for n in range(30)]
    assert audit(rows, header=header)[0] == 0
    assert "27 frames of 'tag 7'" in audit(rows + [(0, 100, "tag 7")] * 26, header=header)[1]


def test_a_log_that_is_broken_as_it_stands_keeps_its_verdict(audit):
    assert audit(whole_seconds(3, 100, 5001))[0] == 1


def test_frames_that_pass_either_way_are_one_burst_but_all_count_for_the_rate(audit):
    rows = whole_seconds(10, 10, 1000)
    status, text = audit(rows, "--json")
    result = json.loads(text)
    assert (status, result["rules"]["second"]["worst_us"]) == (0, 1000)
    assert result["devices"][0]["hour_runs_out_us"] == 1_800_000_000
    assert audit(rows)[1].endswith("at this rate the hourly limit would be broken.")
    assert audit(whole_seconds(10, 26, 100))[0] == 0


def test_on_a_fine_clock_frames_that_share_a_time_just_overlap(audit):
    status, text = audit([(0, 4000)] * 3 + [(0.500001, 100)], "--json")
    assert (status, json.loads(text)["rules"]["second"]["worst_us"]) == (0, 4100)
