import shlex

import pytest

from host_tests.command_line import uwbgate
from host_tests.tools.plan.ranging import MODES, plan
from uwbgate import profiles
from uwbgate_tools.cli import main

LDC = "--profile generic --channel 2 --use ldc"


@pytest.fixture
def run(capsys):
    def run(flags):
        status = main(["plan", *shlex.split(flags)])
        return status, *capsys.readouterr()

    return run


def test_in_a_process_of_its_own():
    done = uwbgate("plan", *LDC.split(), "--bytes", "80", "--every-ms", "16.804")
    assert (done.returncode, done.stderr) == (1, "")
    assert "With a ledger, it is refused (mean_off)." in done.stdout


@pytest.mark.parametrize("profile", profiles.NAMES)
@pytest.mark.parametrize("place", ["--channel 2 --use ldc,exterior", "--channel 9"])
def test_every_profile_gets_an_answer_that_fits_a_terminal(run, profile, place):
    status, out, err = run(f"--profile {profile} {place} --bytes 30,30,30 --hz 7")
    assert (status in (0, 1), err) == (True, "")
    assert max(map(len, out.splitlines())) <= 100


@pytest.mark.parametrize("exchange", ["--bytes 25,53", "--airtime 5000,5000,4999", "--bytes 12"])
def test_a_printed_rate_fits_and_a_shorter_period_does_not(exchange):
    for mode in MODES:
        limit = plan(f"{LDC} {exchange}")[mode]["sustained"]
        assert plan(f"{LDC} {exchange} --hz {limit['hz']}")[mode]["wanted"]["rule"] is None
        for period_us, rule in (limit["period_us"], None), (limit["period_us"] - 1, limit["rule"]):
            answer = plan(f"{LDC} {exchange} --every-ms {period_us / 1000}")
            assert answer[mode]["wanted"]["rule"] == rule


@pytest.mark.parametrize(
    ("flags", "rule"),
    [
        ("--profile generic --channel 2 --airtime 200", "mask"),
        (f"{LDC} --airtime 5000.1", "burst"),
        (f"{LDC} --airtime 2500,2500 --disregard-us 1100", "burst"),
        (f"{LDC} --airtime {','.join(['5000'] * 10)}", "second"),
        (f"{LDC} --airtime {','.join(['100'] * 27)}", "mean_off"),
        ("--profile vehicle-other --channel 9 --airtime 10001", "share"),
        (f"{LDC},trigger --trigger-window-ms 1 --airtime 999", "trigger"),
        ("--profile material-contact --band 2800-3000 --use lbt --psd -50 --airtime 10001", "lbt"),
    ],
)
def test_never(run, flags, rule):
    assert [plan(flags)[mode]["never"] for mode in MODES] == [rule, rule]
    status, out, _ = run(flags)
    assert status == 1
    assert f"Never ({rule}): " in out


def test_only_the_paced_bucket_is_too_shallow(run):
    status, out, _ = run(f"{LDC} --airtime 3000 --pace-depth-us 2000 --hz 1")
    assert status == 0
    assert "Paced, never (hour)" in out
    assert "With a ledger, it fits." in out


@pytest.mark.parametrize(
    ("flags", "names"),
    [
        (LDC, ["mean_off_window"]),
        (f"{LDC} --mean-off-window-us 2000000", []),
        ("--profile vehicle-access --channel 9 --use trigger,tpc", ["trigger_window"]),
        ("--profile generic --channel 2 --use daa", ["daa"]),
        ("--profile fixed-outdoor --channel 5", ["amendment"]),
        ("--profile generic --channel 6", ["channel"]),
        ("--profile generic --channel 5", []),
    ],
)
def test_unconfirmed_numbers_are_marked(run, flags, names):
    assert plan(f"{flags} --airtime 200")["unconfirmed"] == names
    assert ("[UNCONFIRMED" in run(f"{flags} --airtime 200")[1]) == bool(names)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "one of the arguments --bytes --airtime --anchors is required"),
        ("--bytes 12 --airtime 200", "not allowed with"),
        ("--bytes 12,,20", "--bytes is whole numbers or sp3"),
        ("--bytes ''", "--bytes is whole numbers or sp3"),
        ("--bytes 1024", "from 2 to 1023 bytes"),
        ("--bytes sp3 --chip dw1000", "no STS mode 'sp3'"),
        ("--bytes 12 --chip dw3000", "the dw3000 has no channel 2"),
        ("--bytes 12 --preamble 7", "no preamble 7"),
        (f"--bytes {'9' * 5000}", "--bytes is whole numbers"),
        (f"--bytes {','.join(['12'] * 101)}", "at most 100 frames"),
        ("--airtime 0", "--airtime is microseconds above 0"),
        ("--airtime nan", "--airtime is microseconds above 0"),
        ("--airtime 10000001", "at most 10 s"),
        ("--airtime 200 --preamble 64", "give --bytes instead"),
        ("--airtime 200,200 --gap-us 0", "--gap-us must be 1 or more"),
        ("--airtime 200 --hz 0", "--hz is a number"),
        ("--airtime 200 --hz 2000000", "--hz is a number"),
        ("--airtime 200 --every-ms inf", "--every-ms is a number"),
        ("--airtime 200 --disregard-us 4001", "--disregard-us must be a whole number from 0 to"),
        ("--airtime 200 --psd nan", "--psd and --min-psd are dBm/MHz"),
        ("--airtime 200 --min-psd -30", "--min-psd -30.0 is above --psd"),
    ],
    ids=lambda text: text[:40],
)
def test_bad_input(run, flags, message):
    status, out, err = run(f"{LDC} {flags}")
    assert (status, out) == (2, "")
    assert message in err
