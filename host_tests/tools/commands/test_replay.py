import json

import pytest

from host_tests.command_line import uwbgate
from host_tests.micropython import needs_micropython
from uwbgate_tools.cli import main

LDC = ("--profile", "generic", "--channel", "2", "--use", "ldc")
PLAIN = "start_us,airtime_us\n1000,200\n1100,200\n50000,9000\n90000,300\n"


@pytest.fixture
def log(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = tmp_path / "log.csv"
    path.write_text(PLAIN)
    return path


def test_it_writes_what_was_sent_and_says_why_the_rest_was_not(log, capsys):
    assert main(["replay", "log.csv", *LDC, "--out", "sent.csv"]) == 0
    assert log.with_name("sent.csv").read_text() == "start_us,airtime_us\n0,200\n89000,300\n"
    report = " ".join(capsys.readouterr().out.split())
    for part in ("offered 4", "sent 2", "dropped 1 busy", "dropped 1 burst", "ran on CPython"):
        assert part in report
    assert "UNCONFIRMED" in report


@pytest.mark.parametrize("flags", [(), pytest.param(("--micropython",), marks=needs_micropython)])
def test_acks_keep_a_window_open_and_one_that_ran_out_is_told_apart(log, capsys, flags):
    rows = "0 acked, 1 tx, 2 trigger, 3 ack, 11 acked, 20 tx, 22 tx, 23 acked, 24 tx"
    log.write_text("time_s,event\n" + rows.replace(", ", "\n").replace(" ", ",") + "\n")
    key = ("--profile", "vehicle-access", "--channel", "9", "--use", "trigger,ldc")
    assert main(["replay", "log.csv", *key, "--airtime", "200", "--out", "sent.csv", *flags]) == 0
    assert log.with_name("sent.csv").read_text().split()[1:] == ["2000000,200", "19000000,200"]
    report = " ".join(capsys.readouterr().out.split())
    assert "dropped 1 trigger: no trigger in the log had opened a window" in report
    assert "dropped 2 trigger: the window had run out" in report


def test_time_0_is_the_first_frame_even_if_that_is_dropped(log):
    log.write_text("start_us,airtime_us\n1000,9000\n50000,200\n")
    assert main(["replay", "log.csv", *LDC, "--out", "sent.csv"]) == 0
    assert log.with_name("sent.csv").read_text() == "start_us,airtime_us\n49000,200\n"


@needs_micropython
@pytest.mark.parametrize(("airtime_us", "all_fit"), [(317, True), (4900, False)])
def test_a_ranging_log_goes_through_micropython_and_passes_the_audit(log, airtime_us, all_fit):
    times_ns = [1_700_000_000_123_456_789 + 90_000_001 * index for index in range(500)]
    log.write_text("%time,range\n" + "".join(f"{time_ns},1.5\n" for time_ns in times_ns))
    columns = ("--time", "%time:ns", "--airtime", airtime_us)
    done = uwbgate("replay", log, *columns, *LDC, "--micropython", "--out", "sent.csv", "--json")
    figures = json.loads(done.stdout)
    assert done.returncode == 0 and "runs on MicroPython" in done.stderr
    assert figures["offered"] == 500 == figures["sent"] + sum(figures["dropped"].values())
    assert (figures["sent"] == 500) is all_fit
    assert main(["audit", "sent.csv", *LDC]) == 0


@pytest.mark.parametrize("alias", ["the same name", "symlink_to", "hardlink_to"])
def test_it_never_overwrites_its_input(log, capsys, alias):
    out = log
    if alias != "the same name":
        out = log.with_name("alias.csv")
        getattr(out, alias)(log)
    assert main(["replay", "log.csv", *LDC, "--out", str(out)]) == 2
    assert "would overwrite" in capsys.readouterr().err
    assert log.read_text() == PLAIN


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("log.csv", "--profile", "generic", "--channel", "2"), "ldc"),
        (("log.csv", *LDC, "--psd", "nan"), "psd"),
        (("log.csv", *LDC, "--disregard-us", "-1"), "disregard"),
        (("log.csv", *LDC, "--out", "."), "folder"),
        (("log.csv", *LDC, "--out", "nowhere/sent.csv"), "nowhere"),
        (("absent.csv", *LDC), "absent.csv"),
    ],
)
def test_bad_input_gets_one_message_and_leaves_an_earlier_output(log, capsys, arguments, cause):
    earlier = log.with_name("sent.csv")
    earlier.write_text("earlier")
    assert main(["replay", "--out", "sent.csv", *arguments]) == 2
    output = capsys.readouterr()
    assert output.out == "" and cause in output.err and output.err.count("\n") == 1
    assert earlier.read_text() == "earlier"


def test_a_set_up_that_waits_for_reports_sends_nothing_and_says_why(log, capsys):
    setup = ("--profile", "material-contact", "--channel", "5")
    assert main(["replay", "log.csv", *setup, "--out", "sent.csv"]) == 0
    assert log.with_name("sent.csv").read_text() == "start_us,airtime_us\n"
    assert "needs reports of contact" in capsys.readouterr().out


def test_the_radio_s_levels_can_be_given(log):
    setup = ("--profile", "vehicle", "--channel", "9", "--use", "tpc,exterior", "--out", "sent.csv")
    assert main(["replay", "log.csv", *setup]) == 2
    assert main(["replay", "log.csv", *setup, "--min-psd", "-60"]) == 0


def test_a_log_s_triggers_are_used_and_what_is_not_used_is_named(log, capsys):
    log.write_text(
        "start_us,airtime_us,event,level\n"
        "0,200,tx,-41.3\n1000000,,trigger,\n2000000,200,tx,-41.3\n5000000,200,tx,-41.3\n"
    )
    setup = ("--profile", "vehicle-access", "--channel", "9", "--use", "trigger,ldc")
    flags = ("--event", "event", "--level", "level", "--trigger-window-ms", "2000", "--json")
    assert main(["replay", "log.csv", *setup, *flags, "--out", "sent.csv"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert (report["sent"], report["dropped"]) == (1, {"trigger": 2})
    assert "The gate is not told of any levels in the log." in report["notes"]
