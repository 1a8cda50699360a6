import io
import random
import select
import signal
import subprocess
from collections import Counter
from functools import partial

import pytest

from host_tests.command_line import UWBGATE, uwbgate
from host_tests.micropython import needs_micropython
from uwbgate import profiles
from uwbgate.law.mask import WORDS
from uwbgate_tools.device.line_protocol import LONGEST_LINE, Device
from uwbgate_tools.device.standard_streams import answer

both_interpreters = pytest.mark.parametrize(
    "flags", [(), pytest.param(("--micropython",), marks=needs_micropython)], ids=str
)
BOOT = b"0 boot profile=generic channel=5\n"

# Set-ups in which each machine has work to do. Random ones are mostly never legal.
LIVELY = (
    "profile=generic channel=2 use=ldc",
    "profile=generic channel=2 use=daa min_psd=-80",
    "profile=vehicle channel=9 use=tpc,exterior min_psd=-65.55",
    "profile=vehicle channel=2 use=tpc,daa,exterior min_psd=-70",
    "profile=vehicle-access channel=9 use=trigger,ldc",
    "profile=aircraft band=7250-7750 min_psd=-68",
    "profile=material-contact band=2900-3400 use=lbt psd=-50",
    "profile=material-contact band=2500-2690 use=lbt psd=-50",
    "profile=material-contact band=3400-3800 psd=-50",
)
JUNK = (
    *b"nan inf 1e3 0x10 1_0 -0 +5 .5 5. - = # ' \" \\ {} %s use='\"\\ psd=".split(),
    *(bytes([byte]) for byte in (0, 3, 4, 9, 11, 12, 13, 26, 27, 28, 31, 127, 0x85, 0xA0, 0xFF)),
    *(text.encode() for text in ("\u0663", "\u00a0", "\u2028", "\ufeff", "\U0001f4e1")),
    *(b"\xc3", b"\xed\xa0\x80", b"9" * 39, b"9" * 50, b"x" * 990, b" " * 1500, b"\xff" * 5000),
)


def random_boot(rng):
    if rng.random() < 0.5:
        keys = rng.choice(LIVELY)
    else:
        low = rng.uniform(1000, 10000)
        band = f"band={low:.{rng.randrange(5)}f}-{low + rng.uniform(1, 900):.3f}"
        keys = (
            f"profile={rng.choice(profiles.NAMES)} "
            f"{rng.choice((band, f'channel={rng.randrange(16)}'))} "
            f"use={','.join(rng.sample(WORDS, rng.randrange(4)))} "
            f"psd={rng.uniform(-60, -30):.2f} min_psd={rng.uniform(-95, -60):.2f}"
        )
    ticks = rng.choice((0, 2**30 - rng.randrange(10**7), rng.randrange(2**40)))
    store = rng.choice(("yes", "no"))
    return f"boot {keys} store={store} ticks={ticks} ppm={rng.randint(-150, 150)}"


def random_request(rng):
    clear = f"sense 1000-10000 -90 {rng.choice((10_000, 15_000_000, 2**40))}"
    return rng.choice(
        (
            *[f"tx {rng.choice((1, 200, 4999, 5000, 5001, rng.randint(1, 120_000)))}"] * 8,
            *[clear] * 3,
            f"sense {rng.randint(1000, 4000)}-9000.5 {rng.uniform(-90, 20):.2f} 5000",
            "trigger",
            f"contact {int(rng.random() < 0.8)}",
            f"height {rng.uniform(0, 40_000):.1f}",
            f"margin {rng.uniform(-10, 30):.2f}",
            "miss",
            rng.choice(("ack", "acquire 300", "release", "delayed 200 3000", "sleep 0 900")),
            rng.choice(("exchange 200,4000 9000",) * 9 + ("tear 100",)),
        )
    )


def random_dialogue(seed, boots):
    rng, now_us, lines = random.Random(seed), 0, []
    for _ in range(boots):
        for request in [random_boot(rng), *(random_request(rng) for _ in range(80))]:
            now_us += int(10 ** rng.uniform(-1, rng.choice((3, 4, 4, 5, 7, 7, 12.2))))
            line = f"{now_us} {request}".encode()
            if rng.random() < 0.1:
                # After T, since a T that grew would make every later line an error.
                cut = rng.choice((0, rng.randint(line.index(b" ") + 1, len(line))))
                junk = rng.choice(JUNK)
                line = line[:cut] + (junk if cut else junk + b" ") + line[cut:]
            lines.append(line + rng.choice((b"\n", b"\n", b"\r\n", b"\n\n")))
    return b"".join(lines)


@needs_micropython
@pytest.mark.parametrize(
    ("seed", "boots"), [(1, 400), pytest.param(2, 3000, marks=pytest.mark.slow)]
)
def test_random_dialogues_get_identical_replies_from_both_interpreters(seed, boots):
    dialogue = random_dialogue(seed, boots)
    here, there = (uwbgate("drive", *flags, stdin=dialogue) for flags in ((), ["--micropython"]))
    assert (here.returncode, here.stderr) == (0, "")
    assert there.returncode == 0, there.stderr
    assert "runs on MicroPython" in there.stderr
    replies = here.stdout.split("\n")
    for number, pair in enumerate(zip(replies, there.stdout.split("\n"), strict=True)):
        assert pair[0] == pair[1], f"reply {number}"

    # The comparison is worth only as much as the dialogue reaches.
    words = Counter(word for reply in replies for word in reply.split()[:3])
    kinds = (
        "ok wait blocked never abort error mask burst second busy trigger contact height lbt daa"
    )
    assert [kind for kind in kinds.split() if not words[kind]] == []
    assert words["error"] < len(replies) / 5


@both_interpreters
def test_the_documented_dialogue(flags):
    dialogue = b"""0 boot profile=vehicle-access channel=9 use=trigger,ldc
        5000000 tx 200
        # A comment, and a blank line.

        5000100 trigger
        5000200 tx 200
        5100000 tx 9500"""
    done = uwbgate("drive", *flags, stdin=dialogue)
    assert done.stdout == "ok\nblocked trigger\nok\nok -41.3\nnever burst\n"
    assert done.returncode == 0


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("1 margin 201", "DB must be from -200.0 to 200.0"),
        ("1 height -1", "METRES must be from 0 to 100000"),
        ("1 boot profile=lt1 channel=5 min_psd=-30", "min_psd must be from -200.0 to -41.3"),
    ],
)
def test_a_number_out_of_range_is_told_its_range(line, message):
    device = Device()
    device.reply(BOOT.decode())
    assert device.reply(line) == f"error {message}"


@pytest.fixture
def start():
    started = []

    def start(flags):
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        # A shell's background job inherits a SIGINT that is ignored.
        heed = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
        command = [*UWBGATE, "drive", *flags]
        started.append(subprocess.Popen(command, bufsize=0, preexec_fn=heed, **pipes))
        return started[-1]

    yield start
    for process in started:
        with process:
            process.kill()


def ask(process, request):
    process.stdin.write(request)
    assert select.select([process.stdout], [], [], 60)[0], "no reply came"
    return process.stdout.readline()


@both_interpreters
def test_each_reply_comes_at_once_and_ctrl_c_ends_it_quietly(start, flags, monkeypatch):
    monkeypatch.delenv("PYTHONUNBUFFERED", raising=False)
    process = start(flags)
    assert ask(process, BOOT) == b"ok\n"
    assert ask(process, b"x" * 100_000 + b"\n").startswith(b"error a line may have up to")
    assert ask(process, b"5 tx 200\n") == b"ok -41.3\n"
    process.send_signal(signal.SIGINT)
    assert b"Traceback" not in process.communicate(timeout=60)[1]
    assert process.returncode == 130


@both_interpreters
def test_a_reader_that_goes_away_ends_it_quietly(start, flags):
    process = start(flags)
    assert ask(process, BOOT) == b"ok\n"
    process.stdout.close()
    process.stdin.write(b"5 tx 200\n")
    assert process.wait(60) == 141
    assert b"Error" not in process.stderr.read()


@pytest.mark.parametrize(
    ("line", "reply"),
    [
        (b"\xef\xbb\xbf5\ttx 200\r\n", b"ok -41.3\n"),
        (b"5 tx 200 # 200 \xb5s\n", b"ok -41.3\n"),
        (b"5 tx 200".ljust(LONGEST_LINE) + b"\r\n", b"ok -41.3\n"),
        (b"5 tx 200".ljust(LONGEST_LINE + 1) + b"\n", b"error"),
        *((b" " * length + b"5 tx 200\n", b"error") for length in (999, 1000, 1008, 5000)),
        (b"5 tx 2\x0000\n", b"error"),
        (b"5\x1ctx 200\n", b"error"),
        (b"#" + b"x" * 5000 + b"\n", b""),
        (b" " * 5000 + b"\n", b""),
    ],
    ids=lambda value: repr(value[:12]),
)
def test_an_odd_line_gets_one_reply_or_none_and_the_next_is_read_rightly(line, reply):
    sink = io.BytesIO()
    answer(Device(), io.BytesIO(BOOT + line + b"9000 tx 200\n"), sink)
    first, *middle, last = sink.getvalue().splitlines(keepends=True)
    assert (first, last) == (b"ok\n", b"ok -41.3\n")
    assert [each[: len(reply)] for each in middle] == [reply] * bool(reply)


@needs_micropython
def test_files_in_the_working_folder_do_not_stand_in_for_modules(tmp_path):
    (tmp_path / "uwbgate").mkdir()  # As beside a clone.
    (tmp_path / "time.py").write_text("raise SystemExit(3)")
    done = uwbgate("drive", "--micropython", stdin=BOOT, cwd=tmp_path)
    assert (done.returncode, done.stdout) == (0, "ok\n")
