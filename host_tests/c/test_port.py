"""The port builds in each of its forms and passes `conform`, which fails it with a slip."""

import json
import re
import runpy
import shutil
import subprocess
from pathlib import Path

import pytest

from host_tests.c.build import PORT, STRICT, compile_c, library, needs_compiler, sanitizers, sources
from host_tests.c.mutation.mutants import FILES, mutants_of, read_reasons
from uwbgate import profiles
from uwbgate_tools.cli import main

pytestmark = pytest.mark.xdist_group("c")

CROSS_COMPILER = "arm-none-eabi-gcc"
MACHINES = ("LDC", "SHARE", "TRIGGER", "CONTACT", "HEIGHT", "LBT", "DAA", "TPC")
BOARD = """#include "uwbgate.h"
uint32_t board_us(void *), board_ms(void *);
int flash_read(void *, int, uint8_t[UWBGATE_RECORD_BYTES]);
bool flash_write(void *, int, const uint8_t[UWBGATE_RECORD_BYTES]);
void radio_send_and_wait(int);
"""
# The rule that each breaks, a scenario that shows it, and the text that is replaced.
SLIPS = {
    "a lease need not cover its frame": (
        "hour",
        "ldc/one-frame-a-boot",
        {"now_us), on_us);": "now_us), 1);", "->lease_us < cost->on_us": "->lease_us < 1"},
    ),
    "buckets are not stretched": ("hour", "ldc/phases", {"hour_ms / UG_BUCKETS + 1": "20000"}),
    "the second is not stretched": (
        "second",
        "ldc/edges",
        {"(int32_t)ug_timeline_longer(timeline, window_us)": "window_us + 2"},
    ),
    "the trigger is checked at the start": (
        "trigger",
        "trigger/alone",
        {"now_us + cost->first_us, &": "now_us, &", "now_us + cost->last_us >": "now_us >"},
    ),
    "the checksum is not checked": (
        "hour",
        "tear/hour",
        {"get(record + CHECKSUM, 4) == checksum(record)": "true"},
    ),
    "a slot that was erased is forgotten": (
        "hour",
        "tear/again",
        {"found[0] == EMPTY && found[1] == EMPTY": "found[0] == EMPTY"},
    ),
}


@pytest.fixture
def conform(capsys):
    def run(port, *flags):
        main(["conform", "--json", "--timeout", "60", *flags, "--", str(port)])
        return json.loads(capsys.readouterr().out)

    return run


def test_the_tables_are_the_firmwares():
    for name, text in runpy.run_path(PORT / "make_tables.py")["files"]().items():
        assert (PORT / "uwbgate" / name).read_text() == text, "run `make c-tables`"
    header = (PORT / "uwbgate/uwbgate.h").read_text()
    assert all(
        re.search(rf"uwbgate_{name.replace('-', '_')}[,;]", header) for name in profiles.NAMES
    )


@needs_compiler
def test_it_conforms_with_nothing_left_out(port, conform):
    verdict = conform(port)
    assert (verdict["failures"], verdict["left_out"]) == ([], [])
    assert set(verdict["scenarios"].values()) == {True}


@needs_compiler
@pytest.mark.parametrize(("rule", "scenario", "changes"), SLIPS.values(), ids=SLIPS)
def test_a_planted_slip_is_caught(tmp_path, conform, rule, scenario, changes):
    root = shutil.copytree(PORT, tmp_path / "c")
    for old, new in changes.items():
        [file] = [file for file in sources(root) if old in file.read_text()]
        file.write_text(file.read_text().replace(old, new))
    verdict = conform(
        compile_c(tmp_path / "port", sources(root), root=root), "--scenario", scenario
    )
    assert [failure["rule"] for failure in verdict["failures"]] == [rule]


@needs_compiler
def test_what_the_protocol_cannot_reach(tmp_path):
    files = [Path(__file__).with_name("api.c"), *library()]
    subprocess.run([compile_c(tmp_path / "api", files, *STRICT, *sanitizers())], check=True)


@pytest.mark.skipif(not shutil.which(CROSS_COMPILER), reason=f"{CROSS_COMPILER} is not installed")
def test_it_compiles_for_a_cortex_m0_with_no_warning(tmp_path):
    flags = ["-mcpu=cortex-m0plus", "-mthumb", "-Os", *STRICT, "-Wcast-align"]
    subprocess.run([CROSS_COMPILER, *flags, "-c", *library()], cwd=tmp_path, check=True)


@needs_compiler
def test_the_manuals_example_compiles(tmp_path):
    page = (PORT.parents[1] / "docs/porting.md").read_text(encoding="utf-8")
    example = tmp_path / "example.c"
    example.write_text(BOARD + re.search(r"```c\n(.*?)```", page, re.S)[1])
    compile_c(tmp_path / "example.o", [example], "-c", *STRICT, "-Wno-missing-prototypes")


def test_it_has_no_heap_no_floats_and_no_variables_of_its_own():
    for file in library():
        code = re.sub(r"/\*.*?\*/", "", file.read_text(), flags=re.S)
        assert not re.search(r"alloc|\bfloat\b|\bdouble\b|\d\.\d|<stdio|<stdlib", code), file
        assert not re.search(r"^\s*static (?!const )[^(]*[;=]", code, re.M), file


@needs_compiler
@pytest.mark.parametrize(
    "machine", [pytest.param(each, marks=[pytest.mark.slow] * (each != "LDC")) for each in MACHINES]
)
def test_one_machine_alone(tmp_path, conform, machine):
    kept = {machine, "CONTACT"} if machine == "LBT" else {machine}
    flags = ["-O2", "-DUWBGATE_ALL=0", *(f"-DUWBGATE_{each}=1" for each in kept)]
    port = compile_c(tmp_path / "port", sources(), *STRICT, *flags)
    topic = "ldc/second-paced" if machine == "LDC" else machine.lower()
    assert conform(port, "--techniques", ",".join(kept).lower(), "--scenario", topic)["conforms"]

    other = "trigger" if machine == "TPC" else "tpc"
    lines = f"0 boot profile=generic channel=5 use={other}\n9000000 tx 200\n"
    replies = subprocess.run(port, input=lines, capture_output=True, text=True, check=True).stdout
    assert replies == "never compiled out\nnever mask\n"


@needs_compiler
@pytest.mark.slow
@pytest.mark.parametrize("window_us", [100_000, 10_000_000])
def test_the_unconfirmed_figures_can_be_replaced(tmp_path, conform, window_us):
    figures = {"mean_off_window_us": window_us, "trigger_window_ms": 500}
    defines = [f"-DUWBGATE_{name.upper()}={value}" for name, value in figures.items()]
    port = compile_c(tmp_path / "port", sources(), *STRICT, *sanitizers(), *defines)
    flags = [f"--set={name}={value}" for name, value in figures.items()]
    assert conform(port, *flags, "--techniques=ldc,trigger")["failures"] == []


def test_each_reason_is_for_a_mutant_that_exists():
    mutants = {(file, mutant.change) for file in FILES for mutant in mutants_of(file)}
    assert read_reasons().keys() - mutants == set()
