"""Every example, on every board, against the chip models and a stand-in for `machine`."""

import json
import runpy
import sys
import types
from collections import defaultdict
from pathlib import Path

import pytest

from host_tests.firmware.radios.rig import Rig
from host_tests.micropython import run_micropython
from uwbgate import SetupError, stores
from uwbgate.radios import detector, radio
from uwbgate.testing import MemoryStore
from uwbgate_tools.chips import Air, Bench
from uwbgate_tools.chips.wiring import Pin
from uwbgate_tools.setups import Setup

BOARDS = Path(__file__).parents[2] / "boards"
NAMES = sorted(path.parent.name for path in BOARDS.glob("*/board.json"))
# As on the wiring page: SCK, MOSI, MISO, CS, RSTn; and button, contact, detector, comparator.
PINS = {"rp2": (18, 19, 16, 17, 21, 15, 14, 26, 27), "esp32": (18, 23, 19, 4, 27, 0, 25, 36, 26)}
DISTANCE_M = 1.5


class Stop(BaseException):
    pass


class Reboot(BaseException):
    pass


def stop():
    raise Stop


class Device:
    """A board on the bench, and a peer on the same air."""

    def __init__(self, name, monkeypatch):
        self.facts = json.loads((BOARDS / name / "board.json").read_text())
        self.monkeypatch, self.bench = monkeypatch, Bench()
        air = Air(self.bench)
        self.rig = Rig(self.facts["chip"], self.bench, air=air, ppm=15)
        self.peer = Rig(self.facts["chip"], self.bench, air=air, position_m=DISTANCE_M, ppm=-15)
        self.pins = PINS[self.facts["platform"]]
        self.button, self.contact, self.comparator = (
            Pin(print, Pin.IN, high) for high in (1, 1, 0)
        )
        self.rtc_memory, self.slept = b"", False
        files = defaultdict(MemoryStore)
        monkeypatch.setattr(stores, "FileStore", files.__getitem__)
        for module in (radio, detector):
            monkeypatch.setattr(module, "time", self.bench)
        for folder in {(BOARDS / file).parent for file in self.facts["files"]}:
            monkeypatch.syspath_prepend(folder)
        monkeypatch.setattr(sys, "dont_write_bytecode", True)
        self.modules = {"machine": self._machine(), "time": self.bench}
        self.calibrate()

    def calibrate(self, **figures):
        self.modules["uwb_calibration"] = types.SimpleNamespace(**figures)

    def load(self, path):
        """A file's globals, with fresh copies of the board's modules, as after a boot."""
        with self.monkeypatch.context() as patch:
            for name, module in self.modules.items():
                patch.setitem(sys.modules, name, module)
            try:
                return runpy.run_path(str(BOARDS / path))
            finally:
                for file in self.facts["files"]:
                    sys.modules.pop(Path(file).stem, None)

    def run(self, example, for_ms, peer=None):
        self.monkeypatch.setitem(sys.modules, "uwb_calibration", self.modules["uwb_calibration"])
        self.bench.after(for_ms * 1000, stop)

        def boots():
            while True:
                try:
                    self.load(f"examples/{example}.py")["main"]()
                except Reboot:
                    self.slept = True

        with pytest.raises(Stop):
            self.bench.run_together(boots, peer) if peer else boots()
        assert self.rig.chip.complaints == []

    def responder(self):
        ranging, peer = self.load("lib/uwb_ranging.py"), self.peer.boot()
        # Polling the chip less often keeps the simulation quick.
        slow_down(peer, self.bench)

        def respond():
            while True:
                ranging["respond"](peer, 1000)

        return respond

    def _machine(self):
        sck, mosi, miso, cs, reset, button, contact, analogue, comparator = self.pins
        wires = self.rig.wires
        pins = {cs: wires.cs, reset: wires.reset, button: self.button, contact: self.contact}
        pins[comparator] = self.comparator

        def pin(number, mode=-1, pull=None, value=None, hold=None):
            if value is not None:
                pins[number].init(mode, value=value)
            return pins.get(number, number)

        def spi(bus, baudrate, **wired):
            assert wired == {"sck": sck, "mosi": mosi, "miso": miso}
            return wires.spi

        def adc(number, atten=None):
            assert number == analogue
            return types.SimpleNamespace(read_u16=lambda: 30_000, read_uv=lambda: 1_500_000)

        def memory(data=None):
            self.rtc_memory = self.rtc_memory if data is None else data
            return self.rtc_memory

        def reboot(after_ms=0):
            self.bench.sleep_ms(after_ms)
            raise Reboot

        vars(pin).update({name: getattr(Pin, name) for name in dir(Pin) if name.isupper()})
        adc.ATTN_11DB = 3
        pin_class = type("Pin", (), vars(pin) | {"__new__": lambda _, *a, **k: pin(*a, **k)})
        return types.SimpleNamespace(
            Pin=pin_class,
            SPI=spi,
            ADC=adc,
            RTC=lambda: types.SimpleNamespace(memory=memory),
            mem32=defaultdict(int),
            lightsleep=lambda duration_ms: self.bench.sleep_ms(min(duration_ms, 1500)),
            deepsleep=reboot,
            reset=reboot,
            wake_reason=lambda: self.slept,
            reset_cause=lambda: self.slept,
            TIMER_WAKE=True,
            DEEPSLEEP_RESET=True,
        )


def slow_down(gated, bench):
    reception = gated._chip.status.reception
    gated._chip.status.reception = lambda: (bench.sleep_us(1000), reception())[1]


@pytest.fixture(params=NAMES)
def device(request, monkeypatch):
    return Device(request.param, monkeypatch)


def distances(capsys):
    lines = capsys.readouterr().out.splitlines()
    return [float(line.split()[1]) for line in lines if line.startswith("distance: ")]


def test_the_beacon_is_legal_and_says_why_it_waits(device, capsys):
    device.run("beacon", 3200)
    assert "refused by mean_off" in capsys.readouterr().out
    verdict = device.rig.audit(Setup("generic", ("ldc",), channel=5))
    assert (verdict.compliant, verdict.frames >= 52) == (True, True)


def test_the_tag_prints_the_distance(device, capsys):
    device.run("ranging_tag", 400, device.responder())
    printed = distances(capsys)
    assert len(printed) >= 3
    assert printed == pytest.approx([DISTANCE_M] * len(printed), abs=0.02)


def test_the_anchor_prints_the_distance_and_replies_within_2_ms(device, capsys):
    ranging, tag = device.load("lib/uwb_ranging.py"), device.peer.boot()
    measured = []

    def initiate():
        device.bench.sleep_ms(25)
        measured.append(ranging["initiate"](tag))

    device.run("ranging_anchor", 45, initiate)
    assert distances(capsys) == pytest.approx(measured, abs=0.01)
    assert measured == pytest.approx([DISTANCE_M], abs=0.02)
    poll, response = device.peer.chip.emissions[0], device.rig.chip.emissions[0]
    assert response.start_us - poll.start_us < 2000


def test_an_anchor_that_is_too_slow_finds_its_pace(device, capsys):
    ranging, tag = device.load("lib/uwb_ranging.py"), device.peer.boot()
    slow_down(tag, device.bench)
    reply = radio.Radio.reply

    def slow_reply(*arguments, **keywords):
        device.bench.sleep_us(1900)
        return reply(*arguments, **keywords)

    def initiate():
        device.bench.sleep_ms(25)
        while ranging["initiate"](tag) is None:
            pass

    device.monkeypatch.setattr(radio.Radio, "reply", slow_reply)
    device.run("ranging_anchor", 90, initiate)
    output = capsys.readouterr().out
    assert "us late" in output
    assert output.endswith("distance: 1.50 m\n")


def test_the_sleeping_tag_sends_the_moment_that_it_wakes(device, capsys):
    device.run("sleeping_tag", 16_000)
    assert capsys.readouterr().out.splitlines() == ["refused: boot"] + ["no answer"] * 3
    assert len(device.rig.chip.emissions) == 3
    assert device.rig.chip.state == "sleep"


def test_the_car_key_sends_only_in_the_window_of_a_press(device):
    device.monkeypatch.setattr(radio.Radio, "receive", lambda *_: None)  # No car, and no waiting.
    device.bench.after(2e6, lambda: device.button.receive(False))  # And there it sticks.
    device.run("car_key", 15_000)
    emissions = device.rig.chip.emissions
    assert 2e6 < emissions[0].start_us < 2.1e6
    assert 11.8e6 < emissions[-1].end_us < 12.03e6
    assert device.rig.audit(Setup("vehicle-access", ("trigger", "ldc"), channel=5)).compliant


def test_the_car_key_stops_when_it_is_near(device, capsys):
    device.bench.after(0.1e6, lambda: device.button.receive(False))
    device.run("car_key", 400, device.responder())
    assert capsys.readouterr().out.endswith("near\npress the button\n")
    assert len(device.rig.chip.emissions) == 2


def test_the_wall_scanner_waits_for_contact_and_for_quiet(device, capsys):
    sleep_us = device.bench.sleep_us  # Longer naps, until the 12 s are nearly over.
    device.bench.sleep_ms = lambda ms: sleep_us(
        ms * (10_000 if device.bench.now_us < 11e6 else 1000)
    )
    if device.facts["chip"] == "dw3000":
        with pytest.raises(SetupError, match=r"channels \[5, 9\]"):
            device.run("wall_scanner", 100)
        return
    after = device.bench.after
    after(1e6, lambda: device.contact.receive(False))
    after(12.2e6, lambda: device.contact.receive(True))
    after(12.3e6, lambda: device.contact.receive(False))
    after(12.5e6, lambda: device.comparator.receive(True))
    device.run("wall_scanner", 12_700)
    said = [line for line in capsys.readouterr().out.splitlines() if "aborted" not in line]
    states = [line.split()[-1] for line in said]
    assert states == ["contact", "lbt", "sounding", "contact", "sounding", "lbt"]
    for emission in device.rig.chip.emissions:
        assert 12e6 < emission.start_us < emission.end_us <= 12.5e6
        assert not 12.2e6 < emission.end_us < 12.3e6
        assert emission.psd_dbm_mhz <= -50


def test_a_dw3000_with_no_calibration_sends_on_the_estimate(device):
    device.monkeypatch.setitem(sys.modules, "uwb_calibration", device.modules["uwb_calibration"])
    gated = device.load(device.facts["files"][0])["board"].radio("generic")
    assert gated.send(b"x")
    estimated = "calibration estimate" in gated.gate.status()["unconfirmed"]
    assert estimated == (device.facts["chip"] == "dw3000")
    # The estimate's own 3 dB, and 3 dB for the antenna, which the model lacks.
    assert -2 < device.rig.chip.emissions[0].psd_dbm_mhz + 41.3 + 6 * estimated <= 0


def test_a_units_own_figures_are_used_and_a_slip_in_them_is_refused(device):
    byte = {"dw1000": 0x85, "dw3000": 0x3A}[device.facts["chip"]]
    device.calibrate(CALIBRATION={(5, 64): (byte, -41.3)}, ANTENNA_GAIN_DB=2)
    device.run("beacon", 1100)
    assert -44.2 < device.rig.chip.emissions[0].psd_dbm_mhz <= -43.3
    device.calibrate(CALIBRATION={(5, 64): (byte, -41.3)}, ANTENNA_GAIN=2)
    with pytest.raises(SetupError, match="antenna_gain"):
        device.run("beacon", 1100)


@pytest.mark.parametrize("name", NAMES)
def test_every_file_imports_on_micropython_and_touches_no_pin(name, tmp_path):
    facts = json.loads((BOARDS / name / "board.json").read_text())
    for path in [*(BOARDS / file for file in facts["files"]), *BOARDS.glob("examples/*.py")]:
        (tmp_path / path.name).write_bytes(path.read_bytes())
    names = [path.stem for path in tmp_path.iterdir()]
    source = f"""
        import sys
        class machine:
            ADC = Pin = SPI = mem32 = None
        sys.modules["machine"] = machine
        for name in {names}:
            __import__(name)
        print(sys.modules["uwb_board"].board.chip, sys.modules["uwb_base"]._own_figures())
    """
    assert run_micropython(source, path=[tmp_path]) == facts["chip"] + " {}\n"
    assert (BOARDS / facts["main"]).is_file()
