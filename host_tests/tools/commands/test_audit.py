import base64
import hashlib
import json
import os
import pty
import shlex
import subprocess
import sys
import termios
from html.parser import HTMLParser

import pytest

from host_tests.command_line import UWBGATE, uwbgate
from uwbgate_tools.cli import main

LDC = ("--profile", "generic", "--channel", "2", "--use", "ldc")
HEADER = "start_us,airtime_us\n"
LAWFUL = HEADER + "".join(f"{1_000_000 + n * 100_000},317\n" for n in range(50))
TOO_BUSY = HEADER + "".join(f"{1_000_000 + n * 90_000},4900\n" for n in range(11))


@pytest.fixture
def audit(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(text, *flags, name="log.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        status = main(["audit", name, *flags])
        out, err = capsys.readouterr()
        assert not (out if status == 2 else err)
        return status, json.loads(out) if "--json" in flags and out else " ".join(
            (out + err).split()
        )

    return run


def test_the_contract(tmp_path):
    (tmp_path / "log.csv").write_text(TOO_BUSY)
    done = uwbgate("audit", tmp_path / "log.csv", *LDC, "--json")
    assert (done.returncode, done.stderr) == (1, "")
    result = json.loads(done.stdout)
    assert (result["compliant"], result["frames"]) == (False, 11)
    assert {
        name: [rule[key] for key in ("ok", "worst_us", "limit_us", "at_us")]
        for name, rule in result["rules"].items()
    } == {
        "burst": [True, 4900, 5000, 1_000_000],
        "second": [False, 53_900, 50_000, 1_000_000],
        "hour": [True, 53_900, 18_000_000, 1_000_000],
        "mean_off": [True, 471_900, 1_000_000, 1_000_000],
    }


def test_the_verdict_in_words(audit):
    status, text = audit(TOO_BUSY, *LDC)
    assert status == 1
    assert "second BROKEN 53.9 ms below 50 ms -3.9 ms 1 s" in text
    assert "At this rate (5.44 %) the 18 s budget would run out after 5 min 30 s." in text
    assert "1 s, which is UNCONFIRMED" in text
    assert text.endswith("NOT COMPLIANT: the log breaks 1 rule (second).")


def test_a_short_log_does_not_vouch_for_the_hour(audit):
    status, text = audit(LAWFUL, *LDC)
    assert status == 0
    assert "A whole hour was not seen. At this rate (0.317 %) an hour would use 11.4 s" in text
    assert (
        "but at this rate the hourly limit would be broken"
        in audit(LAWFUL, *LDC, "--airtime", "600")[1]
    )
    assert audit(LAWFUL + "3601000000,1\n", *LDC)[1].endswith("COMPLIANT: the log breaks no rule.")


def test_two_nanoseconds_in_a_capture_break_the_burst_rule(audit):
    capture = "Time [s],TX\n0,0\n0.100000900,1\n0.105000{},0\n"
    assert audit(capture.format(900), *LDC)[0] == 0
    status, result = audit(capture.format(902), *LDC, "--json")
    assert (status, result["rules"]["burst"]["worst_us"]) == (1, 5000.002)
    assert "5.000002 ms" in audit(capture.format(902), *LDC)[1]


def test_with_no_duty_rule_it_says_what_the_band_allows(audit):
    status, text = audit(TOO_BUSY, *LDC[:4])
    assert status == 0
    assert "No duty rule applies without ldc. The band allows a mean level of -80 dBm/MHz" in text
    assert "With --use ldc it allows -41.3 dBm/MHz." in text
    _, result = audit(TOO_BUSY, *LDC[:4], "--json")
    assert (result["compliant"], result["rules"], result["psd_dbm_mhz"]) == (True, {}, -80)


def test_devices_are_judged_one_by_one(audit):
    rows = "".join(f"{n * 45_000},{4000 + n % 2},{'ab'[n % 2]}\n" for n in range(20))
    text = "start_us,airtime_us,device\n" + rows
    status, result = audit(text, *LDC, "--json")
    assert (status, result["frames"]) == (0, 20)
    assert (result["rules"]["second"]["worst_us"], result["rules"]["second"]["device"]) == (
        40_010,
        "b",
    )
    assert audit(text, *LDC, "--device", "none")[0] == 1
    status, result = audit(text + "0,5001,c\n", *LDC, "--json")
    verdicts = [(device["name"], device["compliant"]) for device in result["devices"]]
    assert (status, verdicts) == (1, [("a", True), ("b", True), ("c", False)])


def test_level_and_trigger(audit):
    key = ("--profile", "vehicle-access", "--channel", "9", "--use", "trigger,ldc")
    text = "time_s,event,airtime_us,psd\n1,trigger,,\n2,tx,200,-41.3\n11,tx,200,-41.2\n"
    status, result = audit(text, *key, "--json")
    assert (status, result["rules"]["mask"]["margin_db"]) == (1, -0.1)
    assert (result["rules"]["trigger"]["ok"], result["rules"]["trigger"]["worst_us"]) == (
        False,
        10_000_200,
    )
    assert audit(text.replace("41.2", "41.3"), *key, "--trigger-window-ms", "10001")[0] == 0
    assert "trigger BROKEN no trigger" in audit(text + "0,tx,200,-50\n", *key)[1]
    assert "The trigger: the log records none" in audit(LAWFUL, *key)[1]


def test_radar(audit):
    scanner = ("--profile", "material-contact", "--band", "2900-3400", "--use", "lbt")
    text = "time_s,event,airtime_us\n1,tx,9000\n1.005,radar,\n13,tx,200\n"
    status, words = audit(text, *scanner)
    assert status == 1
    assert "shut_down ok 4 ms at most 10 ms 6 ms 1.005 s" in words
    assert "silence BROKEN 11.995 s at least 12 s -5 ms 1.005 s" in words
    assert "radar detections: the set-up does not use lbt" in audit(text, *LDC)[1]


def test_readings(audit):
    pairs = HEADER + "".join(f"{n * 50_000},100\n{n * 50_000 + 500},100\n" for n in range(20))
    assert audit(pairs, *LDC)[0] == 1
    assert audit(pairs, *LDC, "--disregard-us", "500")[0] == 0
    assert audit(pairs, *LDC, "--mean-off-window-us", "2000000")[0] == 0


def test_overlapping_frames_are_pointed_out(audit):
    status, text = audit(HEADER + "0,9\n" * 3, *LDC)
    assert (status, "the time counts once (2 frames)" in text) == (0, True)
    assert text.endswith("but frames overlap, so the times may be too coarse to tell.")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (("--disregard-us", "-1"), "--disregard-us must be a whole number from 0"),
        (("--mean-off-window-us", "0"), "--mean-off-window-us must be"),
        (("--height", "nan"), "--height is from 0"),
        (("--plot", "log.csv"), "ends in .png or .svg or .pdf"),
        (("--report", "nowhere/page.html"), "no folder nowhere"),
        (("--time", "when"), "log.csv: --time: there is no column"),
    ],
)
def test_bad_input(audit, flags, cause):
    status, message = audit(LAWFUL, *LDC, *flags)
    assert (status, cause in message) == (2, True), message


def test_the_log_is_never_overwritten(audit, tmp_path):
    assert audit(LAWFUL, *LDC, "--report", "./log.html", name="log.html")[0] == 2
    assert (tmp_path / "log.html").read_text() == LAWFUL


@pytest.mark.parametrize(("flag", "name"), [("--plot", "a.png"), ("--report", "a.html")])
def test_an_output_that_cannot_be_written_is_named(audit, tmp_path, flag, name):
    (tmp_path / name).mkdir()
    assert f"{flag} needs a file's name" in audit("not read yet", *LDC, flag, name)[1]
    (tmp_path / name).rmdir()
    (tmp_path / name).symlink_to("nowhere/file")
    status, message = audit(LAWFUL, *LDC, flag, name)
    assert (status, message) == (2, f"uwbgate: cannot write {name}: No such file or directory")


def test_closed_streams(tmp_path):
    done = uwbgate("audit", tmp_path, *LDC, "--json", preexec_fn=lambda: os.close(1))
    assert (done.returncode, done.stderr) == (2, "uwbgate: standard output is closed\n")
    done = uwbgate("audit", tmp_path, *LDC, "--json", preexec_fn=lambda: os.close(2))
    assert (done.returncode, done.stdout) == (2, "")


def test_a_missing_file(tmp_path, capsys):
    assert main(["audit", str(tmp_path / "gone.csv"), *LDC]) == 2
    assert "gone.csv: No such file" in capsys.readouterr().err


@pytest.mark.parametrize(("name", "magic"), [("a.png", b"\x89PNG"), ("a.PDF", b"%PDF")])
def test_a_capture_gives_a_verdict_and_a_picture_in_one_command(audit, tmp_path, name, magic):
    status, text = audit("Time [s],Channel 0\n0,0\n0.1,1\n0.1095,0\n", *LDC, "--plot", name)
    assert (status, "burst BROKEN 9.5 ms" in text) == (1, True)
    assert (tmp_path / name).read_bytes().startswith(magic)


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.links, self.texts = set(), [], []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data)


def test_the_report(audit, tmp_path):
    names = ["<script>alert(1)</script>", r"$\nosuch{$ {{ 7*7 }}", "\x1b[2J送信"]
    text = "<b>Run</b>\nwhen,<i>who\n" + "".join(f"{n},{name}\n" for n, name in enumerate(names))
    flags = ("--time", "when:s", "--device", "<i>who", "--airtime", "5001", "--disregard-us", "9")
    status, words = audit(text, *LDC, *flags, "--report", "page.html", name="<u>it's.csv")
    assert (status, "\x1b" in words) == (1, False)

    page = Page((tmp_path / "page.html").read_text(encoding="utf-8"))
    shown = "".join(page.texts)
    assert not page.tags & {"script", "b", "i", "u", "link"}
    for expected in (
        *names[:2],
        "<u>it's.csv",
        "<b>Run</b>",
        "NOT COMPLIANT",
        "5.001 ms",
        hashlib.sha256((tmp_path / "<u>it's.csv").read_bytes()).hexdigest(),
        "UK SI 2009/2517",
        "Annex section 1",
        "UNCONFIRMED",
    ):
        assert expected in shown
    (image,) = page.links
    assert b"<svg" in base64.b64decode(image.removeprefix("data:image/svg+xml;base64,"))

    command = shlex.split(next(part for part in page.texts if part.startswith("uwbgate audit")))
    assert audit(text, *command[3:], name=command[2]) == (status, words)


def test_progress_shows_on_a_terminal_only(tmp_path):
    log = tmp_path / "log.csv"
    log.write_text(HEADER + "".join(f"{n * 100_000},317\n" for n in range(150_000)))
    assert uwbgate("audit", log, *LDC).stderr == ""
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 80))
    done = subprocess.run(
        [*UWBGATE, "audit", log, *LDC, "--json"], stdout=subprocess.PIPE, stderr=theirs
    )
    os.write(theirs, b"\n")
    assert b"Reading" in os.read(ours, 4096)
    assert json.loads(done.stdout)["frames"] == 150_000
    os.close(ours)
    os.close(theirs)


def test_a_plain_audit_loads_neither_the_gate_s_accounting_nor_other_forms_libraries(tmp_path):
    (tmp_path / "log.csv").write_text(LAWFUL)
    script = "import sys; from uwbgate_tools.cli import main; main(); print(*sys.modules)"
    command = [sys.executable, "-c", script, "audit", tmp_path / "log.csv", *LDC]
    loaded = set(subprocess.run(command, capture_output=True, text=True, check=True).stdout.split())
    assert "numpy" in loaded
    assert not loaded & {"matplotlib", "jinja2", "dpkt", "vcd", "openpyxl", "charset_normalizer"}
    assert not loaded & {
        f"uwbgate.mitigations.{name}" for name in ("ldc", "window", "hour", "share")
    }
