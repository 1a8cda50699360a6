"""Just enough of a driver for each chip, in the manuals' raw numbers, to test the models with."""

from uwbgate_tools.chips import DW1000Model, DW3000Model, Wiring

TXFRS, RXFCG, HPDWARN = 1 << 7, 1 << 14, 1 << 27
TICKS_PER_US = 63897.6


class Bare:
    def __init__(self, bench, air=None, **placing):
        self.bench = bench
        self.chip = self.MODEL(bench, air, **placing)
        self.wires = Wiring(self.chip)
        self.prepare()

    def transfer(self, out, count=0):
        self.wires.cs(0)
        self.wires.spi.write(bytes(out))
        answer = self.wires.spi.read(count)
        self.wires.cs(1)
        return answer

    def read_bytes(self, file, offset, size):
        return self.transfer(self.header(0, file, offset), size)

    def read(self, file, offset, size=4):
        return int.from_bytes(self.read_bytes(file, offset, size), "little")

    def write(self, file, offset, value, size=4):
        self.transfer([*self.header(0x80, file, offset), *value.to_bytes(size, "little")])

    def set_bits(self, file, offset, bits):
        self.write(file, offset, self.read(file, offset) | bits)

    def status(self):
        return self.read(*self.STATUS)

    def load(self, payload):
        self.transfer([*self.header(0x80, self.TX_BUFFER, 0), *payload])
        self.write(*self.TX_FCTRL, len(payload) + 2, 1)

    def send(self, payload=b"hello"):
        self.load(payload)
        self.start()
        self.bench.run_for(20_000)
        return self.chip.emissions[-1]

    def pulse_reset(self):
        self.wires.reset(0)
        self.wires.reset(1)

    def wake(self, pulse_us=600):
        self.wires.cs(0)
        self.bench.run_for(pulse_us)
        self.wires.cs(1)
        self.bench.run_for(5000)


class Bare1000(Bare):
    MODEL, ID = DW1000Model, 0xDECA0130
    STATUS, MASK, TX_FCTRL, TX_BUFFER, RX_BUFFER = (0x0F, 0), (0x0E, 0), (0x08, 0), 0x09, 0x11
    RX_STAMP, TX_STAMP, POWER, TX_ANTD = (0x15, 0), (0x17, 0), (0x1E, 0), (0x18, 0)
    RX_ANTD, COUNTERS, GPIO_MODE, SYNC = (0x2E, 0x1804), 0x2F, (0x26, 0), (0x24, 0)
    AUTO_ACK, EXTPA = (0x04, 0, 1 << 30 | 1), 1 << 14

    def header(self, write, file, offset):
        return [write | 0x40 | file, 0x80 | offset & 0x7F, offset >> 7]

    def prepare(self):
        self.write(0x36, 0, 0x0301, 2)
        self.write(0x2D, 6, 0x8000, 2)
        self.write(0x36, 0, 0x0200, 2)
        self.write(0x28, 0x0C, 0x1E3FE3, 3)
        self.write(0x2B, 0x0B, 0xBE, 1)

    def now(self):
        return self.read(0x06, 0, 5)

    def start(self):
        self.write(0x0D, 0, 0x02, 1)

    def start_at(self, ticks):
        self.write(0x0A, 0, ticks % 2**40, 5)
        self.write(0x0D, 0, 0x06, 1)

    def listen(self):
        self.write(0x0D, 1, 0x01, 1)

    def off(self):
        self.write(0x0D, 0, 0x40, 1)

    def repeat_every_ms(self):
        self.write(0x0A, 0, 124_800)
        self.write(0x2F, 0x24, 0x10, 1)

    def carrier(self, on):
        self.write(0x28, 0, 0x005FFF00)
        self.write(0x2A, 0x0C, 0x13 * on, 1)

    def sleep(self, restore=True):
        self.write(0x2C, 0, 0x40 * restore, 2)
        self.write(0x2C, 6, 0x07, 1)
        self.write(0x2C, 2, 0x02, 1)


class Bare3000(Bare):
    MODEL, ID = DW3000Model, 0xDECA0302
    STATUS, MASK, TX_FCTRL, TX_BUFFER, RX_BUFFER = (0, 0x44), (0, 0x3C), (0, 0x24), 0x14, 0x12
    RX_STAMP, TX_STAMP, POWER, TX_ANTD = (0, 0x64), (0, 0x74), (1, 0x0C), (1, 0x04)
    RX_ANTD, COUNTERS, GPIO_MODE, SYNC = (0x0E, 0), 0x0F, (0x05, 0), (0x04, 0)
    AUTO_ACK, EXTPA = (0, 0x10, 1 << 11 | 1), 1 << 12

    def header(self, write, file, offset):
        return [write | 0x40 | file << 1 | offset >> 6, (offset & 63) << 2]

    def command(self, code):
        self.transfer([0x81 | code << 1])

    def prepare(self):
        self.set_bits(0x11, 0x08, 0x100)
        self.write(0x04, 0x0C, 0x20011)

    def now(self):
        self.write(0, 0x30, 0)
        return self.read(0, 0x1C) << 8

    def start(self):
        self.command(0x01)

    def start_at(self, ticks):
        self.write(0, 0x2C, ticks % 2**40 >> 8)
        self.command(0x03)

    def listen(self):
        self.command(0x02)

    def off(self):
        self.command(0x00)

    def repeat_every_ms(self):
        self.write(0, 0x2C, 249_600)
        self.write(0x0F, 0x24, 0x10, 1)

    def carrier(self, on):
        self.write(0x07, 0x04, 0x02003C00)
        self.write(0x07, 0x28, 0x08 * on)
        self.write(0x08, 0x18, 0x0F)

    def sleep(self, restore=True):
        self.write(0x0A, 0, int(restore), 2)
        self.write(0x0A, 0x14, 0x19, 1)
        self.write(0x0A, 0x04, 0x02, 1)
