import json

import pytest

from uwbgate_tools.audit import figure
from uwbgate_tools.cli import main

LDC = ["--profile", "generic", "--channel", "2", "--use", "ldc"]
SENDER = """
import machine, time
pin = machine.Pin(5, machine.Pin.OUT)
while True:
    time.sleep_ms(500)
    pin.on(); time.sleep_us({}); pin.off()
    print("sent")
"""


@pytest.fixture
def simulate(tmp_path, monkeypatch, capsys):
    def call(source, *flags):
        (tmp_path / "main.py").write_text(source or "")
        program = [] if source is None else ["main.py"]
        return main(["simulate", *program, "--board", "pico-dw3000", *flags]), *capsys.readouterr()

    monkeypatch.chdir(tmp_path)
    return call


def test_it_audits_what_was_sent_through_cuts_and_writes_it(simulate, tmp_path, capsys):
    flags = "--tx-pin 5 --seconds 30 --cut-every 10 --json --out sent.csv --plot sent.svg"
    status, out, err = simulate(SENDER.format(200), *LDC, *flags.split())
    report = json.loads(out)
    assert (status, err, report["boots"], report["frames"]) == (0, "", 3, 57)
    assert (tmp_path / "sent.svg").read_text().count("<svg") == 1
    assert main(["audit", "sent.csv", *LDC, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["rules"] == report["rules"]


@pytest.mark.parametrize(
    ("airtime_us", "flags", "rule"), [(6_000, [], "burst"), (200, ["--psd", "-41"], "mask")]
)
def test_a_broken_rule_is_status_1(simulate, airtime_us, flags, rule):
    status, out, _ = simulate(SENDER.format(airtime_us), *LDC, "--tx-pin", "5", *flags)
    assert (status, f"breaks 1 rule ({rule})" in out, "s  sent" in out) == (1, True, True)


def test_a_scanner_that_does_not_listen_breaks_the_silence(simulate):
    setup = ["--profile", "material-contact", "--band", "2700-3400", "--use", "lbt"]
    status, out, _ = simulate(SENDER.format(200), *setup, "--tx-pin", "5")
    assert (status, "(silence)" in out) == (1, True)


def test_a_level_that_was_checked_is_not_called_too_strong(simulate):
    setup = ["--profile", "generic", "--channel", "2", "--psd", "-80"]
    status, out, _ = simulate(SENDER.format(200), *setup, "--tx-pin", "5")
    assert (status, "too strong" in out) == (0, False)


def test_silence_is_not_called_compliant(simulate):
    status, out, _ = simulate(SENDER.format(200), *LDC)
    assert (status, "--tx-pin" in out, "COMPLIANT" in out) == (0, True, False)
    _, out, err = simulate(SENDER.format(200), *LDC, "--json")
    assert (json.loads(out)["frames"], "NOTHING WAS SENT" in err) == (0, True)


def test_a_program_that_falls_silent_is_pointed_out_and_its_whole_run_is_drawn(
    simulate, monkeypatch
):
    drawn, draw = [], figure.draw
    monkeypatch.setattr(figure, "draw", lambda *given: drawn.append(draw(*given)) or drawn[0])
    flags = ["--tx-pin", "5", "--radar-every", "40", "--plot", "sent.svg"]
    _, out, _ = simulate(SENDER.format(200) + "    break", *LDC, *flags)
    assert "It sent nothing after 0.500 s" in out
    bursts, second, *_ = drawn[0].axes
    assert second.lines[0].get_xydata()[-1].tolist() == [60, 0]
    marks = {line.get_label(): list(line.get_xdata()) for line in bursts.lines}
    assert (marks["boot"], marks["detection"][0]) == ([0], 20)


def test_an_example_brings_its_own_set_up_and_surroundings(simulate):
    flags = "--example car_anchor --press-every 1 --seconds 1 --mcu rp2350"
    status, out, _ = simulate(None, *flags.split())
    assert (status, "distance: 3.0" in out, "  trigger   ok" in out) == (0, True, True)


def test_frames_on_another_channel_than_the_audited_one_are_pointed_out(simulate):
    _, out, err = simulate(None, "--example", "beacon", "--seconds", "0.5", "--json", *LDC)
    assert "26 frames on channel 5, whose limits were not checked" in err
    assert (json.loads(out)["frames"], "on channel 5" in out) == (26, True)


def test_frames_that_daa_moved_to_another_channel_are_left_out(simulate):
    flags = "--example daa_beacon --board pico-dw1000 --seconds 7 --json"
    _, out, err = simulate(None, *flags.split())
    assert (json.loads(out)["frames"], "11 frames on channel 5" in out, err) == (3, True, "")


def test_a_folder_can_stand_for_the_flash(simulate, tmp_path):
    (tmp_path / "name.txt").write_text("tag 7")
    _, out, _ = simulate("print(open('/name.txt').read())", *LDC, "--flash", ".")
    assert "s  tag 7" in out


@pytest.mark.parametrize(
    ("source", "flags", "said"),
    [
        ("print('hello'); import uwbgate; uwbgate.Gate('x')", LDC, ["SetupError", "s  hello"]),
        (
            SENDER.replace("time.sleep_us({}); ", ""),
            [*LDC, "--tx-pin", "5", "--plot", "sent.png"],
            ["0 us long"],
        ),
        ("", [*LDC, "--flash", "main.py"], ["no folder main.py"]),
        ("import time\ntime.sleep(2)\n1 / 0", LDC, ["2.000000 s", "line 3", "ZeroDivisionError"]),
        ("def (", LDC, ["SyntaxError", "line 1"]),
        ("raise BaseException('\\x1b')", LDC, ["BaseException: \\x1b"]),
        ("p\0a\0s\0s\0", LDC, ["UTF-16"]),
        ("import network", LDC, ["'network'"]),
        ("", [], ["--profile"]),
        ("", [*LDC, "--seconds", "nan"], ["--seconds"]),
        ("", [*LDC, "--cut-every", "0"], ["--cut-every"]),
        ("", [*LDC, "--tx-pin", "99"], ["GPIO 99"]),
        ("", [*LDC, "--psd", "-50"], ["--tx-pin"]),
        ("", [*LDC, "--out", "main.py"], ["overwrite"]),
        ("", [*LDC, "--plot", "main.py"], [".png"]),
        (None, ["missing.py", *LDC], ["missing.py"]),
        (None, ["--example", "nothing"], ["beacon"]),
    ],
)
def test_bad_input_is_one_message(simulate, source, flags, said):
    status, out, err = simulate(source, *flags)
    assert (status, out, "uwbgate_tools" in err, "gate.py" in err) == (2, "", False, False)
    assert [words for words in said if words not in err] == []
