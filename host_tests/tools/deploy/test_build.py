import sys

import pytest

from host_tests.micropython import run_micropython
from host_tests.tools.deploy.boards import put, unix_target
from uwbgate_tools.deploy import build, catalogue, tuning
from uwbgate_tools.deploy.build import PICO, NoCompilerError, Target, library_files
from uwbgate_tools.errors import InputError


@pytest.fixture
def tiny_library(tmp_path, monkeypatch):
    path = tmp_path / "tiny.py"
    path.write_text("def double(x):\n    return 2 * x\n")
    monkeypatch.setattr(build, "library_sources", lambda: {"tiny.py": path})
    return path


def test_every_compiled_module_imports_on_micropython(tmp_path):
    put(tmp_path, library_files(target=unix_target()))
    names = [name.removesuffix(".py") for name in catalogue.library_sources()]
    modules = [name.removesuffix("/__init__").replace("/", ".") for name in names]
    printed = run_micropython(
        f"""
        import sys
        for name in {modules}:
            __import__(name)
            print(sys.modules[name].__file__)
        """,
        path=[tmp_path],
    )
    assert printed.splitlines() == [f"{tmp_path}/{name}.mpy" for name in names]


def test_every_board_and_example_exists():
    assert len(catalogue.boards()) >= 4
    for board in catalogue.boards().values():
        assert "uwb_board.py" in board.sources
        assert all(path.is_file() for path in board.sources.values())
        assert board.default_example in catalogue.examples()


def test_the_output_does_not_depend_on_where_the_checkout_is(tiny_library):
    assert tiny_library.parent.name.encode() not in library_files()["tiny.mpy"]


@pytest.mark.parametrize(
    ("flags", "target"),
    [
        (4870, PICO),
        (7942, Target(6, 3, "armv7emsp")),  # A Pico 2.
        (3 << 16 | 12038, Target(6, 3, "rv32imc")),  # Its RISC-V cores, with two extensions.
        (11014, Target(6, 3, "xtensawin")),
        (6, Target(6, 0, None)),
    ],
)
def test_a_boards_flags_are_read(flags, target):
    assert Target.from_flags(flags) == target


@pytest.mark.parametrize(
    ("target", "architecture_number"),
    [
        (PICO, 4),
        (Target(6, 3, "armv7emsp"), 7),
        (Target(6, 3, "rv32imc"), 11),
        (Target(6, 3, "xtensawin"), 10),
        (Target(6, 2, "armv6m"), 0),
        (Target(6, 3, None), 0),
    ],
)
def test_machine_code_goes_only_to_a_board_that_loads_it(
    tiny_library, monkeypatch, target, architecture_number
):
    monkeypatch.setitem(tuning.NATIVE, "tiny.py", ("double",))
    assert library_files(target=target)["tiny.mpy"][2] >> 2 == architecture_number


@pytest.mark.parametrize("architecture", ["armv7emsp", "rv32imc", "xtensawin"])
def test_the_hot_paths_compile_for_every_boards_processor(monkeypatch, architecture):
    sources = {name: catalogue.library_sources()[name] for name in tuning.NATIVE}
    monkeypatch.setattr(build, "library_sources", lambda: sources)
    assert all(mpy[2] >> 2 for mpy in library_files(target=Target(6, 3, architecture)).values())


@pytest.mark.parametrize(
    ("family", "spellings"),
    [
        ("ESP32", "ESP32 ESP32-D2WD ESP32-UNICORE ESP32-PICO-D4 ESP32-PICO-V3-02 ESP32-S0WD"),
        ("ESP32-S2", "ESP32S2 ESP32-S2 ESP32-S2FN4R2"),
        ("ESP32-S3", "ESP32S3 ESP32-S3-FN8 ESP32-S3-PICO-1-N8R2 esp32s3"),
        ("ESP32-C3", "ESP32C3 ESP32-C3FH4"),
        ("ESP32-P4", "ESP32P4"),
        ("RP2040", "RP2040"),
        ("RP2350", "RP2350 RP2350-RISCV"),
    ],
)
def test_a_processor_is_known_however_its_build_spells_it(family, spellings):
    for spelling in spellings.split():
        assert catalogue.processor_family(f"ESP32 module with SPIRAM with {spelling}") == family


def test_the_tuning_names_only_what_the_firmware_has():
    sources = {name: path.read_text("utf-8") for name, path in catalogue.library_sources().items()}
    for name, methods in tuning.NATIVE.items():
        assert tuning.tuned(name, sources[name], native=True).count("@micropython") == len(methods)


@pytest.mark.parametrize("version", [0, 5, 7])
def test_another_bytecode_version_has_no_compiler(version):
    with pytest.raises(NoCompilerError):
        library_files(target=Target(version, 0, None))


def test_a_compiler_that_is_missing_or_does_not_run(monkeypatch, tmp_path):
    monkeypatch.setattr("mpy_cross.mpy_cross", str(tmp_path / "gone"))
    with pytest.raises(NoCompilerError, match="does not run"):
        library_files()
    monkeypatch.setitem(sys.modules, "mpy_cross", None)
    with pytest.raises(NoCompilerError, match="does not run"):
        library_files()


def test_a_syntax_error_names_its_file_and_is_no_reason_to_copy_source(tiny_library):
    tiny_library.write_text("def (")
    with pytest.raises(InputError, match=r"tiny\.py.*SyntaxError") as raised:
        library_files()
    assert not isinstance(raised.value, NoCompilerError)
