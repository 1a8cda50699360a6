"""A firmware's own stamps, and whatever may follow a terminal's."""

import pytest

from host_tests.tools.logs.views import ns, said, us

LINES = {
    "Zephyr": "[00:00:01.{n}00,000] <inf> app: tx done",
    "a shell": "\x1b[1;32muart:~$ \x1b[m\x1b[8D\x1b[J[00:00:01.{n}00,000] <inf> app: tx done",
    "ESP-IDF": "I (1{n}00) app: tx done",
    "ESP-IDF, coloured": "\x1b[0;32mI (1{n}00) app: tx done\x1b[0m",
    "ESP-IDF, escapes dropped": "[0;32mI (1{n}00) app: tx done[0m",
    "ESP-IDF, system time": "I (00:00:01.{n}00) app: tx done",
    "kernel": "[    1.{n}00000] uwb: tx done, 12 bytes",
    "JSON": '{{"utime":1{n}00000,"dlen":12,"what":"tx"}}',
    "JSON, nested": '{{"tx": {{"to": [1, 2]}}, "time_s": 1.{n}, "note": "a, \\"b\\""}}',
    "then a digit": "[1970-01-01 00:00:01.{n}00] 50{n}: tx range 1.5",
    "then JSON": '[1970-01-01 00:00:01.{n}00] {{"Block":{n},"tx":[{{"D_cm":50}}]}}',
    "then addresses": "00:00:01.{n}00 -> CD3{n}[0.00,0.00,0.00]=1.50 AB4D[1.00,0.00]=2.10 tx_us=9",
}
LOGS = {name: "".join(line.format(n=n) + "\n" for n in range(5)) for name, line in LINES.items()}
FRAMES = [(1_000_000 + n * 100_000, 200) for n in range(5)]


@pytest.mark.parametrize("flags", [(), ("--match", "TX")])
@pytest.mark.parametrize("banner", ["", "*** Booting ***\n"])
@pytest.mark.parametrize("name", LOGS)
def test_every_stamp_gives_the_same_frames(name, banner, flags, read):
    log = read(banner + LOGS[name], "--airtime", 200, *flags)
    assert us(log.frames) == FRAMES
    assert ("1 other line" in said(log)) == bool(banner)


def test_zephyr_keeps_its_microseconds_and_runs_past_a_day(read):
    text = "[00:00:01.000,250] <inf> a: tx\n[113:00:01.000,251] <inf> a: tx\n"
    assert us(read(text, "--airtime", 9).frames) == [(1_000_250, 9), (406_801_000_251, 9)]
    assert read(text + "--- 7 messages dropped ---\n", "--airtime", 9).lost == 7


def test_json_loses_no_digit(read):
    text = '{"time_s":1734501485.317590607,"airtime_us":317,"node":"a"}\n'
    assert ns(read(text).devices["a"]) == [(1734501485317590607, 317_000)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (LOGS["Zephyr"].replace("tx", "rx", 1), "('rx done', 'tx done'); add --match"),
        (LOGS["Zephyr"] + "0,000] <inf> app: tx done\n", "line 6"),
        (LOGS["ESP-IDF"] + "[ 1.5] app: tx done\n", "line 6: '[ 1.5] app: tx done' has another"),
        (LOGS["JSON"][:-9], "line 5"),
        (LOGS["JSON"] + '\n{"dlen":12}\n', "line 7: the cell in column 'utime' is empty"),
        ('{"a":' * 9000, "not a whole JSON object"),
    ],
    ids=range(6),
)
def test_refused_with_its_cause(text, cause, refusal):
    assert cause in refusal(text, "--airtime", 200)
