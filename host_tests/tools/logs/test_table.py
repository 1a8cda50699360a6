"""Tables as people save them."""

import gzip
import io
from datetime import datetime

import openpyxl
import pytest

from host_tests.tools.logs.views import ns, said, us
from uwbgate_tools.logs import source, table_rows, write_plain_log

HEADER = "start_us,airtime_us\n"
ROWS = "0,4900\n100250,317\n1234567,1500\n"
PLAIN = HEADER + ROWS
FRAMES = [(0, 4900), (100_250, 317), (1_234_567, 1500)]
MICRO = "Time [\N{MICRO SIGN}s],Airtime [\N{MICRO SIGN}s]\n" + ROWS

SAME_FRAMES = {
    "plain": PLAIN,
    "no last newline": PLAIN[:-1],
    "CRLF": PLAIN.replace("\n", "\r\n"),
    "CR": PLAIN.replace("\n", "\r"),
    "CRCRLF": PLAIN.replace("\n", "\r\r\n"),
    "BOM": PLAIN.encode("utf-8-sig"),
    **{name: MICRO.encode(name) for name in ("utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    **{name: MICRO.encode(name) for name in ("utf-8", "cp1252", "cp1250", "mac_roman", "cp850")},
    "gzip": gzip.compress(PLAIN.encode()),
    "tabs": PLAIN.replace(",", "\t"),
    "bars": PLAIN.replace(",", " | "),
    "spaces": PLAIN.replace(",", "    "),
    "semicolons": PLAIN.replace(",", ";"),
    "decimal commas": "Time (s);Duration (ms)\n0;4,9\n0,10025;0,317\n1,234567;1,500\n",
    "quoted decimal commas": 'time_s,airtime_ms\n0,"4,9"\n"0,10025","0,317"\n"1,234567","1,5"\n',
    "tabs, decimal commas": "time_s\tairtime_ms\n0\t4,900\n0,10025\t0,317\n1,234567\t1,500\n",
    "sep line": "sep=;\n" + PLAIN.replace(",", ";"),
    "thousands": HEADER + '0,"4,900"\n"100,250",317\n"1,234,567","1,500"\n',
    "German thousands": "start_us;airtime_us\n0;4.900\n100.250;317\n1.234.567;1.500\n",
    "spaced thousands": "start_us;airtime_us\n0;4 900\n100\xa0250;317\n1 234 567;1'500\n",
    "floats": HEADER + "0.0,4900.0\n1.0025e5,+317\n1.234567E+06,1500.\n",
    "units in cells": "start,airtime\n0 s,4.9 ms\n100.25ms,317 us\n1234567 us,1.5ms\n",
    "upper case": PLAIN.upper(),
    "camel case": "startUs,AirtimeUs\n" + ROWS,
    "padding": " start_us , airtime_us \n  0 , 4900 \n100250,\t317\n1234567\xa0,1500\n",
    "all quoted": "".join(f'"{line}"\n'.replace(",", '","') for line in PLAIN.split()),
    "blank rows": "\n" + PLAIN.replace("\n", "\n\n,\n , \n"),
    "trailing delimiters": PLAIN.replace("\n", ",,\n"),
    "trailing on rows only": HEADER + ROWS.replace("\n", ",\n"),
    "title": "Bench run 7, radio A\nTime,12:30:00\nRate,10\n\n" + PLAIN,
    "a title that names a time": "Time,10:00\nStart,after lunch\n" + PLAIN,
    "padded title": "Bench run,\n,\n" + PLAIN,
    "summary": PLAIN + "\nTotal,6717\nMean airtime,2239\n-----\nExported by bench\n",
    "comments": "# run 7\n" + HEADER + "0,4900\n# moved\n100250,317\n1234567,1500\n# done\n",
    "commented header": "# start_us airtime_us\n" + ROWS.replace(",", " "),
    "joined files": HEADER + "0,4900\n\ufeff" + HEADER + "100250,317\n1234567,1500\n",
    "newest first": HEADER + "".join(reversed(ROWS.splitlines(keepends=True))),
    "other columns": 'n,airtime_us,start_us\n"a, b",4900,0\n"x\ny",317,100250\n5",1500,1234567\n',
    "a row of units": "start,airtime,note\n[us],us,-\n" + ROWS.replace("\n", ",ok\n"),
    "units twice": "Time [us],Airtime (us)\nus,us\n" + ROWS,
    "summary on the right": "airtime_us,n,start_us\n4900,1,0\n317,2,100250\n1500,3,1234567\n"
    ",2239,Mean\n",
    "a comment below the header": HEADER + "# 5,9000\n" + ROWS,
    "a stray byte": MICRO.encode() + b"# \xff\n",
    "cells left off": "start_us,airtime_us,note\n0,4900,first\n100250,317\n1234567,1500\n",
    "ends": "start_us,end_us\n0,4900\n100250,100567\n1234567,1236067\n",
}


@pytest.mark.parametrize("block_bytes", [1, table_rows.BLOCK_BYTES])
@pytest.mark.parametrize("name", SAME_FRAMES)
def test_however_it_was_saved(name, block_bytes, read, monkeypatch):
    monkeypatch.setattr(table_rows, "BLOCK_BYTES", block_bytes)
    assert us(read(SAME_FRAMES[name]).frames) == FRAMES


@pytest.mark.parametrize(
    ("name", "note"),
    [
        ("title", "3 lines above the table, from 'Bench run 7, radio A'"),
        ("summary", "4 lines below the table, from 'Total,6717'"),
        ("comments", "1 line of comment or repeated header, from line 4"),
        ("a comment below the header", "1 line above the table, from '# 5,9000'"),
    ],
)
def test_no_line_is_passed_over_in_silence(name, note, read):
    assert note in said(read(SAME_FRAMES[name]))


def test_the_plain_log_reads_back(read, tmp_path):
    write_plain_log(tmp_path / "sent.csv", *zip(*FRAMES, strict=True))
    assert (tmp_path / "sent.csv").read_text() == PLAIN
    assert read(PLAIN).assumptions == []


def test_a_gate_gets_whole_microseconds_with_airtime_rounded_up(read):
    starts_us, airtimes_us = read("start_ns,airtime_ns\n500,1001\n3499,2000\n").frames.whole_us()
    assert (starts_us.tolist(), airtimes_us.tolist()) == ([0, 2], [2, 2])


@pytest.mark.parametrize("encoding", ["cp1250", "cp1251", "shift_jis"])
def test_names_in_any_code_page_leave_the_numbers_alone(encoding, read):
    note = {"cp1250": "Zażółć gęślą", "cp1251": "Передатчик включён", "shift_jis": "送信を開始"}
    text = "start_us,note,airtime_us\n" + ROWS.replace(",", f",{note[encoding]},")
    assert us(read(text.encode(encoding)).frames) == FRAMES


def test_the_encoding_flag(read, refusal):
    text = "start_us,airtime_us,device\n0,1,Łódź\n".encode("cp852")
    assert list(read(text, "--encoding", "cp852").devices) == ["Łódź"]
    assert "line 2: this is not valid ASCII" in refusal(text, "--encoding", "ascii")
    assert "cannot be read as 'hex'" in refusal(text, "--encoding", "hex")


def test_a_garbled_micro_sign_is_never_taken_for_seconds(refusal):
    for garbled in ("\N{ACUTE ACCENT}s", "?s", "\N{REPLACEMENT CHARACTER}s", "æs"):
        assert "--time" in refusal(f"Time [{garbled}],airtime_us\n" + ROWS)


def test_columns_by_flag(read):
    flags = ("--time", "czas:us", "--airtime", "2:us")
    assert us(read("Czas,Długość\n" + ROWS, *flags).frames) == FRAMES
    assert us(read(ROWS, "--time", "1:us", "--airtime", "2:us").frames) == FRAMES
    assert us(read("t:0\n5\n", "--time", "t:0:ms", "--airtime", "0.5").frames) == [(5000, 0.5)]
    assert us(read("1\n2\n", "--time", "1:s", "--airtime", 9).frames) == [(1e6, 9), (2e6, 9)]


def test_unix_nanoseconds_lose_no_digit(read):
    times = [1734501485317590607, 1734501485417273455]
    as_ns = "%time,field.stamp,field.id\n" + "".join(f"{t},{t - 9},3\n" for t in times)
    as_s = "timestamp,Transmission #\n1734501485.317590607,1\n1734501485.417273455,2\n"
    for log in (read(as_ns, "--airtime", 317), read(as_s + "Distance Mean,4\n", "--airtime", 317)):
        assert ns(log.frames) == [(time, 317_000) for time in times]
        assert "was taken for Unix time" in said(log)


@pytest.mark.parametrize(
    ("first", "second", "flags"),
    [
        ("2024-12-18T05:58:59.317590607Z", "2024-12-18T05:59:00.5Z", ()),
        ("2024-12-18T14:58:59.317590607+09:00", "2024-12-18T00:29:00.500-0530", ()),
        ("2024-12-18 05:58:59,317590607", "2024-12-18 05:59:00,5", ()),
        ("18.12.2024 05:58:59.317590607", "18.12.2024 05:59:00.5", ()),
        ("12/18/2024 5:58:59.317590607 AM", "12/18/2024 5:59:00.5 AM", ()),
        ("18-Dec-2024 05:58:59.317590607", "18 december 2024 05:59:00.5", ()),
        ("Dec 18, 2024 05:58:59.317590607 UTC", "Dec 18, 2024 05:59:00.5 UTC", ()),
        ("18/12/24 05:58:59.317590607", "18/12/24 05:59:00.5", ("--date-order", "dmy")),
    ],
)
def test_dates(first, second, flags, read):
    log = read(f"time;airtime_us\n{first};1\n{second};1\n", *flags)
    assert log.frames.starts_ns.tolist() == [1734501539317590607, 1734501540500000000]


def test_times_of_day_cross_midnight_in_either_order(read):
    rows = ["23:59:59.5,1\n", "00:00:00.25,1\n"]
    for ordered in (rows, rows[::-1]):
        log = read("time,airtime_us\n" + "".join(ordered))
        assert log.frames.starts_ns.tolist() == [86_399_500_000_000, 86_400_250_000_000]


def test_a_date_column_keeps_days_apart(read):
    log = read("Date,Time,airtime_us\n1970-01-01,00:00:01,1\n1970-01-03,00:00:01,1\n")
    assert us(log.frames) == [(1e6, 1), (172_801e6, 1)]


def test_airtime_from_length_and_phy(read):
    text = "time_ms,Length\n0,12\n10,20\n"
    assert us(read(text, "--preamble", 128).frames) == [(0, 179), (10_000, 187)]
    slow = ("--bytes", "n", "--rate", 110, "--preamble", 2048)
    assert us(read("time_ms,n\n0,92\n", *slow).frames) == [(0, 9543)]


def test_devices(read, refusal):
    text = "start_us,airtime_us,Device\n0,1,tag\n5,2,anchor number one\n9,3,TAG\n"
    log = read(text)
    assert {name: us(frames) for name, frames in log.devices.items()} == {
        "anchor number one": [(5, 2)],
        "tag": [(0, 1), (9, 3)],
    }
    assert us(read(text, "--only", "Tag").frames) == [(0, 1), (9, 3)]
    assert len(read(text, "--device", "none").frames) == 3
    assert len(read(text.replace("Device", "id"), "--device", "id").devices) == 2
    assert "only 'tag', 'anchor number one'" in refusal(text, "--only", "key")


@pytest.mark.parametrize(
    "spellings", [("12", "12.0"), ("Tür", "Tu\N{COMBINING DIAERESIS}r"), ("tag a", "Tag\xa0A")]
)
def test_a_device_spelled_two_ways_has_one_budget(spellings, read):
    log = read("start_us,airtime_us,device\n0,1,{}\n5,1,{}\n".format(*spellings))
    assert {name: len(frames) for name, frames in log.devices.items()} == {spellings[0]: 2}


def test_a_clock_that_may_have_wrapped_is_pointed_out(read):
    assert "wrapped" in said(read(HEADER + "4294967000,1\n4294967200,1\n104,1\n"))
    assert said(read(SAME_FRAMES["newest first"])) == ""
    assert "wrapped" not in said(read("start_us,airtime_us,device\n5,1,a\n9,1,a\n0,1,b\n"))


def test_an_event_column(read):
    log = read(
        "time_ms,event,device,airtime_us,psd\n0,Boot,,,\n1,trigger,a,,\n2,TX,a,5,-41.3\n"
        "3,rx,a,7,\n4,radar,b,,\n5,poll,b,6,-50.25\n"
    )
    a, b = log.devices["a"], log.devices["b"]
    assert (us(a), a.levels_millidb.tolist()) == ([(2000, 5)], [-41_300])
    assert (us(b), b.levels_millidb.tolist()) == ([(5000, 6)], [-50_250])
    assert a.events.boots_ns.tolist() == b.events.boots_ns.tolist() == [0]
    assert (a.events.triggers_ns.tolist(), b.events.triggers_ns.tolist()) == ([1_000_000], [])
    assert (a.events.radar_ns[0].tolist(), b.events.radar_ns[0].tolist()) == ([], [4_000_000])
    assert "taken for frames: 'poll'" in said(log)
    assert "1 row of frames received" in said(log)


def test_flag_columns(read):
    text = "time_ns,airtime_ns,key,radar\n1,,1,\n2,5,yes,0\n9,5,0,0\n20,0,0,TRUE\n"
    frames = read(text, "--trigger", "key").frames
    assert ns(frames) == [(2, 5), (9, 5)]
    assert frames.events.triggers_ns.tolist() == [1, 2]
    assert frames.events.radar_ns[0].tolist() == [20]


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def test_formulas_saved_without_values_are_no_blank_row(read, refusal):
    header = ["start_us", "airtime_us"]
    book = workbook(Run=[header, [0, 200], ["=A2+1000", "=B2*100"], [50_000, 200]])
    assert "line 3: its formulas have no values" in refusal(book)
    assert us(read(workbook(Run=[header, ["", ""], *FRAMES])).frames) == FRAMES


@pytest.mark.parametrize("row", ["Tag2,,9000", ",abc200000,9000"])
def test_a_damaged_last_row_is_no_summary(row, refusal):
    assert "line 3" in refusal(f"node,start_us,airtime_us\nTag1,0,200\n{row}\n")


def test_a_header_with_a_number_in_it_is_still_the_header(refusal):
    assert "the columns are 'Sample', 'Channel 0'" in refusal("Sample, Channel 0\n0, 0\n9, 1\n")


def test_phy_settings_without_lengths(refusal):
    assert "add --bytes COLUMN, or leave them out" in refusal(PLAIN, "--preamble", 128)


def test_a_workbook(read, refusal):
    rows = [["Run 7"], [], ["start_us", "airtime_us", "note"], *FRAMES, ["Total", 6717]]
    assert us(read(workbook(Run=rows)).frames) == FRAMES
    dated = [["time", "airtime_ms"], [datetime(1970, 1, 2, 0, 0, 0, 250_000), 0.317]]
    both = workbook(Run=rows, Dated=dated)
    assert us(read(both, "--sheet", "dated").frames) == [(86_400_250_000, 317)]
    assert "--sheet" in refusal(both)
    with_notes = read(workbook(Notes=[["Taken on bench 3"]], Run=rows))
    assert (us(with_notes.frames), "the sheet 'Run'" in said(with_notes)) == (FRAMES, True)
    assert "line 5: '#N/A'" in refusal(workbook(Run=[*rows[:4], [5, "#N/A"]]))
    assert "damaged" in refusal(both[:-100])


REFUSED = [
    (HEADER + "0,1\n5,3x7\n9,1\n", "line 3: '3x7' in column 'airtime_us' is not a number"),
    (HEADER + "oops,1\n5,1\n", "line 2: 'oops'"),
    (HEADER + "0,1\nTotal,1\n5,1\n", "line 3: 'Total'"),
    (HEADER + "0,1\n5,1\noops,1\n", "line 4: 'oops'"),
    (HEADER + "0,1\n5,1\n1x9\n", "line 4: '1x9'"),
    (HEADER + "0,1\n5,1\nNaN,\n", "line 4: 'NaN'"),
    ("device,start_us,airtime_us\nfront end,0,1\nfront end,x7,9000\n", "line 3: 'x7'"),
    (HEADER + "0,1\n#N/A,1\n5,1\n", "line 3: '#N/A'"),
    (HEADER + "0,1\n\n\n5,\n", "line 5: the cell in column 'airtime_us' is empty"),
    (HEADER + "0,1\n,7\n", "line 3: the cell in column 'start_us' is empty"),
    (HEADER + "0,1\n5,-3\n", "line 3: '-3' in column 'airtime_us' gives a negative duration"),
    (HEADER + "0,0\n", "line 2: '0' in column 'airtime_us' gives a frame no duration"),
    (HEADER + "0,nan\n", "line 2: 'nan'"),
    (HEADER + "inf,1\n5,1\n", "line 2: 'inf'"),
    (HEADER + "0,1.2.3\n", "line 2: '1.2.3'"),
    (HEADER + "0,1\n5,1\0\n" + "9,1\n", "line 3"),
    (HEADER + "0,99999999999999\n", "more than a day"),
    (HEADER + "99999999999999999999,1\n", "line 2: '99999999999999999999' in column"),
    (HEADER + "18446744073709552,1\n", "too large"),
    (HEADER + "1e999,1\n", "too large"),
    (HEADER + "0,1\n5,4,9\n", "line 3: it has 3 cells, not 2"),
    ("airtime_us,start_us,note\n1,100,a\n1,20", "line 3: it has 2 cells, not 3"),
    ('start_us,airtime_us,n\n0,1,"a\n5,1,b\n9,1,c"\n', "line 2: a quote is never closed"),
    ("0,1\n" + PLAIN, "line 1: this looks like a row"),
    ("start_us,end_us\n5,4\n", "line 2: '4' in column 'end_us' gives a negative duration"),
    ("time_ns,airtime_us\n1.7345E+18,1\n", "line 2: '1.7345E+18' in column 'time_ns' has lost"),
    ("time,airtime_us\n2024-02-30T00:00:00,1\n", "is not a date"),
    ("time,airtime_us\n10:00:01,1\n10:00:61,1\n", "line 3"),
    ("time,airtime_us\n4 Mrz 2026 10:00:00,1\n", "line 2: '4 Mrz 2026 10:00:00' in column"),
    ("", "line 1: the file is empty"),
    (HEADER, "line 1: there are no frames"),
    (HEADER + "Total,0\n", "line 2: 'Total'"),
    ("time_s,event,airtime_us\n1,trigger,\n", "no frames"),
    ("Dear lab,\nhere is no log.\n", "no frames"),
    (bytes(range(256)), "not text"),
    (gzip.compress(PLAIN.encode(), mtime=0)[:-9], "gzip file is damaged"),
    (PLAIN.encode("utf-16")[:-1], "line 4: this is not valid UTF-16"),
    # What is ambiguous gets the flag to add.
    ("time,airtime_us\n0,1\n5,1\n", "add --time time:us"),
    ("time,airtime_us\n1700000000,1\n1700100000,1\n", "add --time time:us"),
    ("start_us,Air time\n0,1\n", "add --airtime 'Air time:ms'"),
    ("time_s,timestamp_ms,airtime_us\n0,0,1\n", "1 ('time_s') or 2 ('timestamp_ms'); add --time"),
    ("a,b\n0,1\n7,5\n", "add --time COLUMN:UNIT, where the columns are 'a', 'b'"),
    ("time_s,rssi\n0,-80\n", "add --airtime MICROSECONDS"),
    ("time_s,bytes\n0,20\n", "--preamble 128"),
    ("start_us;airtime_us\n0;4.900\n", "line 2: '4.900' in column 'airtime_us' may have a decimal"),
    ("time,airtime_us\n01/02/2026 10:00:00,1\n", "add --date-order"),
]


@pytest.mark.parametrize(("content", "cause"), REFUSED)
def test_refused_with_its_cause(content, cause, refusal):
    assert cause in refusal(content)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (("--time", "when:us"), "there is no column 'when', only 'start_us', 'airtime_us'"),
        (("--time", "start_us:min"), "'min' is not one of s, ms, us, ns"),
        (("--airtime", "0"), "above zero"),
        (("--airtime", "-5"), "above zero"),
        (("--airtime", "start_us"), "column 'start_us' is the time"),
        (("--airtime", "5", "--preamble", "64"), "not both"),
        (("--bytes", "airtime_us", "--prf", "64"), "line 2: '4900'"),
        (("--only", "tag"), "names its devices"),
        (("--sheet", "one"), "only to an xlsx"),
    ],
)
def test_a_wrong_flag(flags, cause, refusal):
    assert cause in refusal(PLAIN, *flags)


def test_the_decimal_flag_settles_doubt(read):
    text = "start_us;airtime_us\n0;4.900\n"
    assert us(read(text, "--decimal", "comma").frames) == [(0, 4900)]
    assert us(read(text, "--decimal", "point").frames) == [(0, 4.9)]


def test_limits(read, refusal, monkeypatch):
    line = "0,1," + "x" * (source.LONGEST_LINE_BYTES - 4)
    assert len(read(f"start_us,airtime_us,note\n{line}\n").frames) == 1
    assert "line 2: it is longer than the limit" in refusal(f"start_us,airtime_us,note\n{line}x\n")
    many = "start_us,airtime_us,device\n" + "".join(f"{n},1,d{n}\n" for n in range(1001))
    assert "limit of 1000 devices" in refusal(many)
    monkeypatch.setattr(source, "LARGEST_BYTES", 2**20)
    assert "limit of 1 MiB" in refusal(PLAIN * 30_000)
    assert "limit of 1 MiB" in refusal(gzip.compress(PLAIN.encode() * 30_000))


def test_a_line_number_deep_in_a_long_file(refusal):
    rows = [f"{n * 1000},300\n" for n in range(60_000)]
    rows[100], rows[59_000] = "\n", "59000000,3OO\n"
    assert "line 59002: '3OO'" in refusal(HEADER + "".join(rows))
