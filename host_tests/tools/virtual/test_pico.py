"""The emulated Pico itself, and its firmware image."""

import subprocess
import sys

import pytest

from uwbgate_tools.chips import DW1000Model
from uwbgate_tools.errors import InputError
from uwbgate_tools.virtual import uf2
from uwbgate_tools.virtual.pico import Pico
from uwbgate_tools.virtual.pico_files import compile_source
from uwbgate_tools.virtual.pico_radio import Peer, attach_radio


def test_a_power_cut_keeps_the_flash_alone():
    pico = Pico({"lib/kept.mpy": compile_source("ANSWER = 42")})
    pico.exec("in_ram = 1\nwith open('state', 'w') as f: f.write('old')")
    pico.exec("f = open('state', 'w'); f.write('new, never closed')")
    pico.power_cycle()
    found = pico.exec("import kept; print(kept.ANSWER, open('state').read(), 'in_ram' in dir())")
    assert found == "42 old False\n"
    with pytest.raises(RuntimeError, match="ZeroDivisionError"):
        pico.exec("1 / 0")


def test_a_model_is_on_the_bus_at_its_true_speed_and_a_reboot_lets_go_of_its_pins():
    pico = Pico()
    chip = DW1000Model(pico)
    attach_radio(pico, chip)
    printed = pico.exec("""
import time
from machine import SPI, Pin
spi = SPI(0, 100_000, sck=Pin(18), mosi=Pin(19), miso=Pin(16))
cs = Pin(17, Pin.OUT, value=0)
def read_id():
    answer, began = bytearray(5), time.ticks_us()
    spi.readinto(answer)
    hundreds_us = time.ticks_diff(time.ticks_us(), began) // 100
    print(answer[1:].hex(), hundreds_us)
read_id()
Pin(21, Pin.OPEN_DRAIN, value=0)
""")
    assert printed == "3001cade 4\n"
    assert (chip.state, chip.spi.selected) == ("reset", True)
    pico.power_cycle()
    pico.run_for(2000)
    assert (chip.state, chip.spi.selected) == ("idle", False)


def test_a_peer_runs_in_the_picos_time():
    pico, woke_us = Pico(), []
    peer = Peer(pico)
    peer.start(lambda: (peer.sleep_us(700), woke_us.append(pico.now_us)))
    pico.run_for(1000)
    assert woke_us == [pytest.approx(700, abs=1)]


def test_bad_source_is_refused():
    with pytest.raises(SyntaxError, match=r"mine\.py"):
        compile_source("def", "mine.py")


def test_without_the_extra_the_demo_says_what_to_install():
    script = (
        "import sys; sys.modules['rp2040py'] = None\n"
        "from uwbgate_tools.cli import main; sys.exit(main(['demo', '--board', 'pico']))"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 2
    assert done.stderr.endswith("pip install 'uwbgate[emulator]'\n")


@pytest.mark.parametrize("content", [None, b"", b"not firmware"])
def test_an_override_must_be_a_uf2(tmp_path, monkeypatch, content):
    path = tmp_path / "mine.uf2"
    if content is not None:
        path.write_bytes(content)
    monkeypatch.setenv("UWBGATE_UF2", str(path))
    with pytest.raises(InputError, match="not a UF2"):
        uf2.get_uf2()


def test_a_damaged_image_is_fetched_again_and_a_failed_fetch_gets_advice(tmp_path, monkeypatch):
    (tmp_path / "uwbgate").mkdir()
    (tmp_path / "uwbgate/pico_w.uf2").write_bytes(b"half a file")
    monkeypatch.delenv("UWBGATE_UF2", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    offline = subprocess.CompletedProcess([], 1, "", "ERROR: no network\n")
    monkeypatch.setattr(subprocess, "run", lambda *args, **options: offline)
    with pytest.raises(InputError, match=r"no network.*set UWBGATE_UF2"):
        uf2.get_uf2()
