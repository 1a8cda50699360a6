"""What all commands share: hints, letter case, lists and memory."""

import gzip
import json
import re
import resource
import shlex
import shutil
from pathlib import Path

import pytest

from host_tests.command_line import uwbgate
from uwbgate_tools.cli import main
from uwbgate_tools.logs import source

ROOT = Path(__file__).parents[3]
LDC = "--profile generic --channel 2 --use ldc"


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "samples", tmp_path / "samples")
    monkeypatch.chdir(tmp_path)
    return lambda line: (main(shlex.split(line, comments=True)), "".join(capsys.readouterr()))


@pytest.mark.parametrize(
    ("line", "hint"),
    [
        ("limits --profile generic --band 6-8.5", "give --band 6000-8500"),
        ("limits --profile generic --band 6000000000-8500000000", "give --band 6000-8500"),
        (f"plan {LDC} --airtime 178,0.2", "give --airtime 200"),
        (f"audit samples/digital.csv {LDC} --airtime 0.2", "give --airtime 200"),
        (f"replay samples/digital.csv {LDC} --out a.csv --airtime 2e-4", "give --airtime 200"),
        ("airtime --bytes 20 --rate 6.8", "give 6800"),
        ("airtime --bytes 20 --rate 850000", "give 850"),
        ("airtime --bytes 20 --sts-length 32", "add --sts"),
        (f"plan {LDC} --bytes 20 --sts-length 32", "add --sts"),
        (f"plan {LDC} --bytes 20 --jitter-ms -1", "--jitter-ms must be"),
        (f"plan {LDC} --bytes 20 --nonsense", "see `uwbgate plan --help`"),
        ("limits", "--channel N"),
    ],
)
def test_a_slip_gets_a_hint(run, line, hint):
    status, message = run(line)
    assert (status, hint in message) == (2, True), message


@pytest.mark.parametrize(
    ("line", "same"),
    [
        (f"plan {LDC} --bytes 25 --bytes 53", f"plan {LDC} --bytes 25,53"),
        (f"plan {LDC} --airtime 100,150 --airtime 200", f"plan {LDC} --airtime 100,150,200"),
        (f"plan {LDC} --bytes 25 --hz 1 --hz 9", f"plan {LDC} --bytes 25 --hz 9"),
        ("LIMITS --profile Generic --channel 2 --use LDC", f"limits {LDC}"),
        (f"plan {LDC} --bytes SP3 --sts-length 32", f"plan {LDC} --bytes sp3 --sts-length 32"),
    ],
)
def test_two_ways_to_say_it(run, line, same):
    assert run(line) == run(same)
    assert run(line)[0] == 0


def test_plan_states_the_clock_that_it_assumed(run):
    assert re.search("100 ppm.*rp2.*--clock-ppm 20000", run(f"plan {LDC} --bytes 25")[1])
    assert (
        json.loads(run(f"plan {LDC} --bytes 25 --clock-ppm 20000 --json")[1])["clock_ppm"] == 20000
    )


def test_where_a_channel_is_legal(run):
    text = " ".join(run("limits --channel 2")[1].split())
    assert "generic -80.0 legal with ldc or daa lt1 -80.0 not legal" in text
    assert "forbidden" in run("limits --channel 5 --use fixed-outdoor")[1]
    found = json.loads(run("limits --channel 9 --json")[1])["profiles"]
    assert {one["profile"]: one["psd_dbm_mhz"] for one in found}["vehicle"] == -53.3


@pytest.mark.parametrize("profile", ["", "--profile generic"])
def test_a_narrow_band_is_no_uwb(run, profile):
    assert "wider than 50 MHz" in run(f"limits {profile} --band 6000-6050")[1]
    assert "wider than 50 MHz, so" not in run(f"limits {profile} --band 6000-6050.1")[1]


def test_small_input_needs_little_memory(tmp_path):
    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (10**9, 10**9))

    packed = gzip.compress(b"start_us,airtime_us\n1000,200\n")
    done = uwbgate("audit", "/dev/stdin", *LDC.split(), "--json", stdin=packed, preexec_fn=cap)
    assert (done.returncode, json.loads(done.stdout)["frames"]) == (0, 1)


def test_running_out_of_memory_is_no_broken_rule(run, monkeypatch):
    monkeypatch.setattr(source, "unpacked", lambda content: bytes(2**62))
    status, message = run(f"audit samples/digital.csv {LDC}")
    assert (status, "out of memory" in message) == (2, True)
