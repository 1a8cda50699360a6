"""`uwbgate conform` on real processes, well-behaved and not."""

import json
import subprocess
import sys
import time
from pathlib import Path

import pytest

from host_tests.command_line import UWBGATE
from uwbgate_tools.cli import main
from uwbgate_tools.conform.dialogue import Boot, Exchange, Fault, Request, Tx
from uwbgate_tools.conform.report import in_words
from uwbgate_tools.conform.session import Finding, Verdict
from uwbgate_tools.conform.shrink import Failure

DRIVE = [*UWBGATE, "drive"]
ROOT = Path(__file__).parents[3]


@pytest.fixture
def conform(capsys, monkeypatch):
    monkeypatch.chdir(ROOT)

    def run(*arguments, timeout_s=60):
        status = main(["conform", "--timeout", str(timeout_s), *map(str, arguments)])
        out, err = capsys.readouterr()
        return status, " ".join(out.split()), err

    return run


def faulty(name):
    return [sys.executable, "-m", "host_tests.tools.conform.ports.faulty", name]


def script(source):
    return [sys.executable, "-S", "-u", "-c", f"import os, sys, time\n{source}"]


@pytest.mark.parametrize("flags", [[], ["--micropython"]])
@pytest.mark.parametrize("scenario", ["protocol/malformed", "trigger/window", "random/1"])
def test_drive_passes(conform, flags, scenario):
    status, out, _ = conform("--scenario", scenario, "--", *DRIVE, *flags)
    assert status == 0, out
    assert "The port passes" in out


@pytest.mark.slow
@pytest.mark.parametrize("flags", [[], ["--micropython"]])
def test_drive_passes_everything(conform, flags):
    status, out, _ = conform("--", *DRIVE, *flags)
    assert status == 0, out


def test_a_saved_failure_can_be_piped_into_the_port(conform, tmp_path):
    port = faulty("NeedsNoTrigger")
    (tmp_path / "trigger.txt").write_text("mine")
    status, out, _ = conform("--scenario", "trigger/window", "--save", tmp_path, "--", *port)
    assert status == 1
    assert "trigger: a grant with no trigger since the boot" in out
    assert "UNCONFIRMED" in out
    assert (tmp_path / "trigger.txt").read_text() == "mine"
    requests = (tmp_path / "trigger-2.txt").read_text()
    played = subprocess.run(port, input=requests, text=True, capture_output=True, check=True)
    assert played.stdout.splitlines() == ["ok", "ok -41.3"]


@pytest.mark.parametrize(
    ("scenario", "names"),
    [
        ("protocol/steady", []),
        ("protocol/malformed", ["mean_off_window_us"]),
        ("mask/lt1", ["daa_table"]),
        ("mask/fixed-outdoor", ["amendment"]),
    ],
)
def test_what_the_verdict_rests_on_unconfirmed_is_named(conform, scenario, names):
    port = [sys.executable, "-m", "host_tests.tools.conform.ports.legal", "PlainPort"]
    _, out, _ = conform("--json", "--scenario", scenario, "--", *port)
    assert json.loads(out)["unconfirmed"] == names


def test_requests_that_a_port_does_not_know_are_left_out(conform):
    port = [sys.executable, "-m", "host_tests.tools.conform.ports.legal", "PlainPort"]
    status, out, _ = conform("--json", "--scenario", "protocol/optional", "--", *port)
    unknown = ["ack", "acquire", "release", "delayed", "exchange", "sleep", "tear"]
    assert (status, json.loads(out)["conforms"], json.loads(out)["left_out"]) == (0, True, unknown)
    status, out, _ = conform("--scenario", "tear", "--", *port)
    assert status == 0
    assert "tear 0 of 3 left out" in out
    assert "These requests were left out, as the port answers `error`: tear." in out


def test_a_long_dialogue_shows_every_boot():
    boot = Exchange(Request(7, Boot("generic", (1, 2), channel=5)), "ok")
    frames = [Exchange(Request(7, Tx(200)), "ok -41.3")] * 30
    failure = Failure(Fault("hour", "too much"), [boot, *frames] * 3)
    verdict = Verdict(findings={"hour": Finding(failure, ["ldc/cuts"], True)})
    text = "\n".join(in_words(verdict, [], {}))
    assert (text.count("7 boot"), text.count("7 tx")) == (3, 13)


def test_json(conform):
    status, out, _ = conform("--json", "--scenario", "ldc/burst", "--", *faulty("LongBursts"))
    result = json.loads(out)
    assert (status, result["conforms"], result["scenarios"]) == (1, False, {"ldc/burst": False})
    [failure] = result["failures"]
    assert failure["rule"] == "burst"
    assert failure["dialogue"][-1]["request"].endswith(" tx 5001")
    assert failure["dialogue"][-1]["reply"] == "ok -41.3"


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("sys.exit('no such device')", "died: the port exited with status 1"),
        ("sys.exit('no such device')", "standard error: 'no such device'"),
        ("input(); print('ok'); input(); os.kill(os.getpid(), 9)", "ended by signal 9"),
        ("print('Welcome!'); input()", "rubbish: 'Welcome!' is not a reply"),
        ("os.write(1, b'\\xff\\x1b[2J\\n'); input()", r"'\ufffd\x1b[2J' is not a reply"),
        ("while True: print('ok')", "rubbish: that is not a valid reply to `tx`"),
        ("while True: os.write(1, b'x' * 999)", "over 4096 bytes with no line end"),
        ("for line in sys.stdin: print(line, end='')", "is not a reply"),
        ("for _ in range(300): os.write(2, b'x' * 9999)", "died: the port exited with status 0"),
    ],
)
def test_a_port_that_breaks_down(conform, source, message):
    status, out, err = conform("--", *script(source))
    assert (status, err) == (1, "")
    assert message in out
    assert "not run" in out
    assert "UNCONFIRMED" not in out  # It got to nothing that rests on such a figure.
    assert out.isprintable()


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("time.sleep(600)", "hang: no reply within"),
        ("while True: os.write(2, b'x'); time.sleep(0.01)", "hang: no reply within"),
        ("os.close(1); time.sleep(600)", "FAILS"),
    ],
)
def test_a_port_that_hangs(conform, source, message):
    status, out, _ = conform("--", *script(source), timeout_s=0.3)
    assert status == 1
    assert message in out


def test_a_port_that_crawls(conform):
    source = "input(); print('ok')\nfor line in sys.stdin: time.sleep(0.2); print('ok -41.3')"
    status, out, _ = conform("--", *script(source), timeout_s=1)
    assert status == 1
    assert "raise --timeout" in out or "hang:" in out  # The second on a machine that is overloaded.


@pytest.mark.skipif(not Path("/proc/self").exists(), reason="looks for the process in /proc")
def test_nothing_that_a_port_started_is_left_running(conform, tmp_path):
    pids = tmp_path / "pids"
    conform("--", "sh", "-c", 'sleep 600 & echo $! >> "$0"; echo rubbish; wait', pids)

    def is_running(pid):
        try:
            return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z"
        except OSError:
            return False

    deadline = time.monotonic() + 30
    while any(map(is_running, pids.read_text().split())):
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "name the port after `--`"),
        (["--", "./no-such-port"], "cannot run './no-such-port'"),
        (["--", "my-port --quiet"], "leave out the quotes"),
        (["--techniques", "luck", "--", "x"], "unknown word 'luck'"),
        (["--profiles", "", "--", "x"], "unknown word ''"),
        (["--techniques", "ldc", "--profiles", "aircraft", "--", "x"], "aircraft needs height"),
        (["--techniques", "lbt", "--profiles", "generic", "--", "x"], "--profiles uses lbt"),
        (["--scenario", "ldc", "--techniques", "none", "--", "x"], "no scenario 'ldc'"),
        (["--set", "burst_us=9000", "--", "x"], "not 'burst_us'"),
        (["--set", "trigger_window_ms=long", "--", "x"], "a number or JSON"),
        (["--set", "trigger_window_ms=0", "--", "x"], "from 1 to"),
        (["--set", "daa_table=[[1]]", "--", "x"], "daa_table is not shaped"),
        (["--timeout", "nan", "--", "x"], "--timeout must be above 0"),
    ],
)
def test_bad_input(conform, arguments, message):
    status, out, err = conform(*arguments)
    assert (status, out) == (2, "")
    assert message in err
