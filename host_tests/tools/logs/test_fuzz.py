"""Whatever a file holds, it gets a verdict or a clean refusal."""

import io
import json
import zipfile

import pytest
from hypothesis import given
from hypothesis import strategies as st

from host_tests.tools.logs import test_analogue, test_logic, test_sniffers, test_stamps, test_table
from host_tests.tools.logs.views import said
from uwbgate_tools.audit import Reading
from uwbgate_tools.audit.log_audit import LogAudit
from uwbgate_tools.audit.output import as_json, as_text
from uwbgate_tools.errors import InputError
from uwbgate_tools.logs.frames import LATEST_NS
from uwbgate_tools.setups import Setup

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")  # numpy's overflows.

SETUPS = [
    Setup("vehicle-access", ("trigger", "ldc"), channel=9),
    Setup("material-contact", ("lbt",), band_mhz=(2900, 3400)),
]
# Valid files, each with the flags that it needs.
SEEDS = {
    "table": [(content,) for content in test_table.SAME_FRAMES.values()],
    "dates and events": [
        (
            "time,event,device,airtime_us,psd\n2026-01-31T23:59:58Z,boot,,,\n"
            "2026-01-31T23:59:59.5Z,trigger,a,,\n2026-02-01T00:00:00.25+01:00,tx,a,5,-41.3\n"
            "2026-02-01T00:00:01Z,radar,b,,\n1 Feb 2026 00:00:02,tx,b,6,-50\n",
        ),
        ("Date;Time;End;radar\n31.1.26;23:59:59,5;00:00:00;0\n1.2.26;1:00:00 AM;1:00:01 AM;1\n",),
        ("%time,bytes,trigger\n1734501485317590607,12,1\n1734501485417273455,20,0\n", "--prf", 64),
    ],
    "logic": [
        *test_logic.CAPTURES.values(),
        (test_logic.sigrok("Time,TX on,D1\n", 41, "24 MHz"), "--radar", "D1"),
    ],
    "pcap": [(content, *test_sniffers.PHY) for content in test_sniffers.CAPTURES.values()],
    "analogue": list(test_analogue.TRACES.values()),
    "stamps": [(text, "--airtime", 200) for text in test_stamps.LOGS.values()],
    "serial": [
        ("SYSTEM: up\nFrom 07 to ff @50c1e6c9a7: 2222\nFrom 01 to ff @51c1e6c9a7: 22\n",),
        ("0x50c1e6c9a7, 7, 255, 2222\n0x51c1e6c9a7, 1, 255, 22\n",),
        ("23:59:59.500 -> DIST: 1.2 m\n00:00:00.250 -> DIST: 1.3 m\n", "--airtime", 178),
        ("[2026-01-31 10:00:01] tx\n[2026-01-31 10:00:02] rx\n", "--airtime", 9, "--match", "tx"),
    ],
}
WORDS = [
    *',;\t|"\n\r #-+.:eEX/$\0\xa0\ufeff\x1b\N{SUPERSCRIPT TWO}\N{ARABIC-INDIC DIGIT THREE}',
    *("0", "1", "9" * 19, "9" * 5000, "1e18", "-3999999999999999", "nan", "10:00:01", "1/2/3"),
    *("time", "start_us", "airtime_us", "Time [s]", "device", "event", "logic", "Total", "ms"),
    *("$end", "$var wire 1 ! a $end", "; libsigrok\n", "; Samplerate: 1 MHz\n"),
]
JUNK = st.sampled_from([word.encode() for word in WORDS]) | st.binary(max_size=4)
# How the forms begin that are told by their first bytes.
OPENINGS = [b"", b"\xff\xfe", b"\x1f\x8b", b"PK\3\4", b"\xd4\xc3\xb2\xa1", b"\n\r\r\n", b"$date "]
FLAGS = [
    *[()] * 6,
    *(("--time", "1:s"), ("--time", "2:ns"), ("--signal", "1"), ("--match", "1")),
    *(("--device", "1"), ("--level", "2"), ("--event", "2"), ("--trigger", "2")),
    *(("--airtime", "2:ms"), ("--airtime", "317"), ("--decimal", "comma"), ("--only", "a")),
    *(("--restarts",), ("--threshold", "1"), ("--time", "1:dtu")),
]


@st.composite
def damaged(draw, content):
    """With a few stretches replaced, by junk or by another part of the same file."""
    content = content.encode() if isinstance(content, str) else content
    for _ in range(draw(st.integers(1, 3))):
        at, source = (draw(st.integers(0, len(content))) for _ in range(2))
        new = draw(JUNK | st.just(content[source : source + 20]))
        cut = draw(st.sampled_from([0, 1, len(new), 12, len(content)]))
        content = content[:at] + new + content[at + cut :]
    return content


def check(read, content, *flags):
    try:
        log = read(content, *flags)
        audits = [LogAudit.of(log, setup, Reading()) for setup in SETUPS]
    except InputError as error:
        message = str(error)
    else:
        for frames in log.devices.values():
            assert len(frames)
            assert (frames.airtimes_ns > 0).all()
            assert (abs(frames.starts_ns) < 1.01 * LATEST_NS).all()
        json.dumps(list(map(as_json, audits)), allow_nan=False)
        message = "".join(map(as_text, audits)).replace("\n", "")
    assert message.isprintable()


@pytest.mark.parametrize("form", SEEDS)
def test_the_seeds_are_valid(form, read):
    assert all(read(*seed).devices for seed in SEEDS[form])


@pytest.mark.parametrize("form", SEEDS)
@given(data=st.data())
def test_a_damaged_file(form, data, read):
    content, *flags = data.draw(st.sampled_from(SEEDS[form]))
    check(read, data.draw(damaged(content)), *flags, *data.draw(st.sampled_from(FLAGS)))


@given(data=st.data())
def test_a_damaged_sheet_in_a_sound_archive(data, read):
    book, packed = test_table.workbook(Run=[["start_us", "airtime_us"], [0, 5]]), io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(book)) as old, zipfile.ZipFile(packed, "w") as new:
        for name in old.namelist():
            part = old.read(name)
            new.writestr(name, data.draw(damaged(part)) if name.endswith("sheet2.xml") else part)
    check(read, packed.getvalue())


@given(st.sampled_from(OPENINGS), st.binary(max_size=200), st.sampled_from(FLAGS))
def test_any_bytes(read, opening, content, flags):
    check(read, opening + content, *flags)


@given(
    st.lists(st.lists(st.sampled_from(WORDS), max_size=4), max_size=6),
    st.sampled_from(",;\t "),
    st.sampled_from(FLAGS),
)
def test_any_table(read, rows, delimiter, flags):
    check(read, "\n".join(map(delimiter.join, rows)), *flags)


@given(data=st.data())
def test_no_row_is_lost_in_silence(data, read):
    rows = [[f"tag {n % 2}".encode(), b"%d" % (n * 1000), b"317"] for n in range(4)]
    data.draw(st.sampled_from(rows))[data.draw(st.integers(0, 2))] = data.draw(JUNK)
    try:
        log = read(b"device,start_us,airtime_us\n" + b"\n".join(map(b",".join, rows)))
    except InputError:
        return
    assert sum(map(len, log.devices.values())) >= len(rows) or "Not read" in said(log)
