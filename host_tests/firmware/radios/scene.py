"""A detector's wiring and a plain radio, in true time. It runs on MicroPython too."""

from uwbgate import Gate
from uwbgate.radios.detector import Detector
from uwbgate.testing import VirtualClock

# An AD8317 behind 10 dB of loss. The comparator trips at -10 dBm at the antenna.
AD8317 = {
    "band_mhz": (2700, 3400), "floor_dbm": -54, "ceiling_dbm": -4, "slope_mv_per_db": -22,
    "intercept_dbm": 16, "trip_dbm": -20, "gain_db": -10,
}  # fmt: skip
# The same behind 20 dB of gain, for DAA.
AMPLIFIED = dict(AD8317, band_mhz=(3100, 4800), gain_db=20, trip_dbm=-45)


class SoftPin:
    """An ESP32's: its interrupt may be dropped, and hardware counts its edges all the same."""

    IRQ_RISING = 1

    def __init__(self):
        self.is_high, self.count, self.handler = False, 0, None

    def __call__(self):
        return self.is_high

    def value_of_counter(self):
        return self.count

    def irq(self, handler, trigger):
        self.handler = handler

    def pulse(self, dropped=False):
        self.count += 1
        if not dropped:
            self.handler(self)


class HardPin(SoftPin):
    """An RP2040's. No edge is dropped, but a handler that raises is removed."""

    def irq(self, handler, trigger, hard):
        self.handler = handler

    def pulse(self, dropped=False):
        self.count += 1
        try:
            if self.handler:
                self.handler(self)
        except BaseException:
            self.handler = None


class PlainRadio:
    """A driver for `GatedDriver`: 100 us a byte. `frames` is what it truly sent."""

    def __init__(self, clock):
        self.clock, self.frames, self.heard = clock, [], []

    def airtime_us(self, payload):
        return 100 * len(payload)

    def set_power(self, psd_tenths):
        self.psd_tenths = psd_tenths

    def start(self, payload):
        now_us = self.clock.true_us
        self.frames.append([now_us, now_us + self.airtime_us(payload), self.psd_tenths])

    def is_sent(self):
        self.clock.advance(10)
        return self.clock.true_us >= self.frames[-1][1]

    def force_off(self):
        if self.frames:
            self.frames[-1][1] = min(self.frames[-1][1], self.clock.true_us)

    def receive(self, buffer, timeout_ms):
        if not self.heard:
            return None
        payload = self.heard.pop(0)
        buffer[: len(payload)] = payload
        return len(payload)


class Scene:
    """A gate with one listening technique, and its detector on a hard, soft or counted pin."""

    def __init__(self, word, kind, clock=None, **options):
        self.word, self.clock = word, clock or VirtualClock()
        self.pin = HardPin() if kind == "hard" else SoftPin()
        place = {"band": (2700, 3400), "psd": -90} if word == "lbt" else {"channel": 3}
        self.gate = Gate("generic", use=(word,), clock=self.clock, **place)
        if kind == "counted":
            options["edges"] = self.pin.value_of_counter
        options.update(AD8317 if word == "lbt" else AMPLIFIED)
        self.detector = Detector(self.gate, self.read_mv, self.pin, **options)

    def read_mv(self):
        return 300 if self.pin.is_high else 1600

    def listen(self, duration_ms, period_ms=10):
        for _ in range(duration_ms // period_ms):
            self.clock.advance(period_ms * 1000)
            self.detector.poll()
        return self.is_open()

    def is_open(self):
        return self.gate.status()["closed_by"] is None

    def watch(self):
        return self.gate.status()["machines"][self.word][0]
