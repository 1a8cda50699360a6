"""Clocks that wrap or restart, the units that hints suggest, and a sheet's times."""

import io
import random
import re
import shlex
from itertools import accumulate

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from host_tests.tools.logs.test_sniffers import POLL, pcap
from host_tests.tools.logs.test_table import workbook
from host_tests.tools.logs.views import said, us

PERIODS_US = [2**30, 2**32, 2**30 * 1000, 2**32 * 1000]


def plain(starts_us, header="start_us,airtime_us"):
    return header + "\n" + "".join(f"{start},200\n" for start in starts_us)


def from_first_us(frames):
    return frames.whole_us()[0].tolist()


@given(
    st.sampled_from(PERIODS_US),
    st.lists(st.integers(1000, 1_000_000), min_size=8, max_size=30),
    st.integers(0, 7),
    st.booleans(),
    st.booleans(),
)
def test_a_counter_that_wraps_is_unwrapped(read, period, steps, before, signed, newest_first):
    true = list(accumulate(steps, initial=0))
    offset = period // 2 * signed
    logged = [(time - true[before] - 1) % period - offset for time in true]
    log = read(plain(logged[:: -1 if newest_first else 1]))
    assert from_first_us(log.frames) == true
    assert "was unwrapped" in said(log)
    assert not log.doubts


@pytest.mark.parametrize("step_s", [1, 60, 400])
def test_many_wraps(step_s, read):
    true = [n * step_s * 10**6 for n in range(3000)]
    assert from_first_us(read(plain(time % 2**30 for time in true)).frames) == true


def test_a_row_written_late_at_the_wrap(read):
    true = [0, 100, 200, 400, 300, 500, 600, 700]
    assert from_first_us(read(plain((t - 350) % 2**32 for t in true)).frames) == sorted(true)


def test_the_chip_s_40_bits(read):
    true = [n * 100_000 for n in range(400)]
    dtu = [time * 638_976 // 10 % 2**40 for time in true]
    for log in (
        read(plain(dtu), "--time", "1:dtu"),
        read(plain(f"{time / 63_897.6:.3f}" for time in dtu)),
    ):
        assert [start for start, _ in us(log.frames)] == pytest.approx(true, abs=0.01)


def test_events_ends_devices_and_captures_wrap_too(read):
    text = "start_us,end_us,event,node\n{0},{1},tx,a\n{2},50,tx,a\n7,9,tx,b\n"
    text += "90,,trigger,a\n99,120,tx,a\n"
    frames = read(text.format(2**32 - 900, 2**32 - 800, 2**32 - 50)).devices["a"]
    assert us(frames) == [(2**32 - 900, 100), (2**32 - 50, 100), (2**32 + 99, 21)]
    assert frames.events.triggers_ns.tolist() == [(2**32 + 90) * 1000]
    capture = pcap([((n - 2) * 10**7 % (2**32 * 1000), POLL) for n in range(4)])
    assert from_first_us(read(capture, "--airtime", 200).frames) == [0, 10_000, 20_000, 30_000]


@pytest.mark.parametrize("span_us", [17_000_000, 2**30 - 1, 2**32 - 1])
@pytest.mark.parametrize("seed", range(5))
def test_a_shuffled_log_is_only_sorted(span_us, seed, read):
    starts = random.Random(seed).sample(range(span_us), 60)
    for rows in (starts, sorted(starts, reverse=True)):
        log = read(plain(rows))
        assert ([start for start, _ in us(log.frames)], log.doubts) == (sorted(starts), [])


def test_runs_after_a_restart_go_end_to_end(read, refusal):
    text = plain([5000, 6000, 7000, 8000, 100, 1100, 2100, 3100])
    log = read(text, "--restarts")
    assert from_first_us(log.frames) == [0, 1000, 2000, 3000, 3201, 4201, 5201, 6201]
    assert "end to end" in said(log)
    assert us(read(text).doubts[0].devices[""]) == us(log.frames)
    assert "not both" in refusal(text, "--restarts", "--sort")


@pytest.mark.parametrize("unit", ["s", "ms", "us", "ns"])
@pytest.mark.parametrize("step_us", [2_500, 25_000, 1_000_000])
def test_the_first_unit_in_a_hint_is_never_too_coarse_nor_impossible(unit, step_us, read, refusal):
    per_us = {"s": 1e-6, "ms": 1e-3, "us": 1, "ns": 1000}[unit]
    text = plain((f"{n * step_us * per_us:.4f}" for n in range(30)), "Time,airtime_us")
    message = refusal(text)
    assert f":{unit} if most rows are about" in message
    steps_us = [
        from_first_us(read(text, "--time", f"Time:{suggested}").frames)[1]
        for suggested in re.findall(r":(\w+) if most", message)
    ]
    assert 200 <= steps_us[0] <= step_us
    assert steps_us[-1] <= 60_000_000


@pytest.mark.parametrize("cell", ["0.0002", "0.2", "200", "200000"])
def test_the_hint_for_an_airtime_s_unit_is_the_right_one(cell, read, refusal):
    text = f"start_us,Air time\n0,{cell}\n"
    hint = re.search("add (--airtime .*) if", refusal(text))[1]
    assert us(read(text, *shlex.split(hint)).frames) == [(0, 200)]


def test_no_unit_is_suggested_where_none_is_plausible(refusal):
    assert "add --time Time:UNIT" in refusal("Time,airtime_us\n0,200\n0.00001,200\n")


def sheet(number_format, *rows):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in (("start", "end"), *rows):
        book.active.append(row)
    for row in book.active.iter_rows(min_row=2):
        for cell in row:
            cell.number_format = number_format
    book.save(file)
    return file.getvalue()


@pytest.mark.parametrize("airtime_us", [5400, 5000, 317])
@pytest.mark.parametrize(
    ("number_format", "first_day"),
    [
        ("yyyy-mm-dd hh:mm:ss.000", 46083.5),
        ("hh:mm:ss.000", 0.5),
        ("[h]:mm:ss.000", 0.75),
        ("[$-F400]h:mm:ss", 9.5),
    ],
)
def test_a_sheet_s_times_keep_their_microseconds(number_format, first_day, airtime_us, read):
    starts = [first_day + n / 8 for n in range(4)]
    frames = read(sheet(number_format, *((s, s + airtime_us / 864e8) for s in starts))).frames
    assert from_first_us(frames) == [n * 10_800_000_000 for n in range(4)]
    assert frames.airtimes_ns.tolist() == [airtime_us * 1000] * 4


@pytest.mark.parametrize("late", ["49:00:00.5", "2 days, 1:00:00.5", "2 days 01:00:00.500"])
def test_time_elapsed_may_pass_a_day(late, read):
    assert from_first_us(read(plain(["0:00:00.5", f'"{late}"'])).frames) == [0, 176_400_000_000]


def test_a_number_typed_as_text_may_have_a_thousands_separator(read, refusal):
    book = workbook(Run=[["time_s", "airtime_us"], [1.125, "8.000"]])
    assert "line 2: the text '8.000' may have a decimal mark" in refusal(book)
    assert us(read(book, "--decimal", "comma").frames) == [(1_125_000, 8000)]
    assert us(read(book, "--decimal", "point").frames) == [(1_125_000, 8)]


def test_a_note_beside_a_sheet_s_table(read):
    rows = [["time_s", "airtime_us"], *([n, 200] for n in range(6)), [None, None]]
    rows[0] += [None, "duration"]
    rows[3] += [None, None, "mean", 200]
    rows[-1] += [None, 7]
    log = read(workbook(Run=rows))
    assert us(log.frames) == [(n * 1e6, 200) for n in range(6)]
    assert "notes beside the table, from column D" in said(log)
