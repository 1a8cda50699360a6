"""The plain port, taught the optional requests in ways that are not the firmware's."""

from host_tests.tools.conform.ports.meters import SECOND
from host_tests.tools.conform.ports.plain import PlainPort


class CompletePort(PlainPort):
    """It keeps its books in lists, and after any doubt it stays silent for a second."""

    SLEEP_PART = 0.95
    delay = 0

    def boot(self, keys, use, band):
        self.unreleased, self.torn = 0, False
        return super().boot(keys, use, band)

    def parse_ack(self):
        return self.report(self.ack)

    def parse_acquire(self, airtime):
        return self.if_alive(self.acquire, int(airtime))

    def parse_release(self):
        return self.release

    def parse_delayed(self, airtime, delay):
        return self.if_alive(self.delayed, int(airtime), int(delay))

    def parse_exchange(self, airtimes, length):
        return self.if_alive(self.exchange, list(map(int, airtimes.split(","))), int(length))

    def parse_sleep(self, length, reported):
        return lambda: self.wake(int(length), int(reported) * 1000)

    def parse_tear(self, _):
        return self.tear

    def if_alive(self, act, *values):
        return lambda: act(*values) if self.alive else "never set-up"

    def ack(self):
        if self.is_fresh(self.triggered, self.TRIGGER_LIFE, 0):
            self.trigger()

    def tx(self, airtime):
        if self.torn and airtime <= self.longest():
            return "blocked store"
        reply = super().tx(airtime)
        if reply.startswith("ok"):
            self.unreleased = 0
        return reply

    def acquire(self, airtime):
        reply = self.tx(airtime)
        if reply.startswith("ok"):
            self.unreleased = airtime
        return reply

    def release(self):
        if self.unreleased and self.meters and self.t > self.air_until:
            self.released_late()
        self.unreleased, self.air_until = 0, -1
        self.silent_until = max(self.silent_until, self.now + 2)
        return "ok"

    def released_late(self):
        self.spend(self.unreleased)
        self.silent_until = self.now + self.longer(SECOND)

    def delayed(self, airtime, delay):
        self.delay = delay
        reply = self.tx(airtime)
        self.delay = 0
        if reply.startswith("ok"):
            self.air_until += delay
        return reply

    def is_fresh(self, stamp, life, airtime):
        return super().is_fresh(stamp, life, airtime + self.delay)

    def spend(self, airtime):
        for meter in self.meters.values():
            meter.spend(self.now, airtime, self.longer(self.delay) if self.delay else 0)

    def exchange(self, airtimes, length):
        # A meter that counts bursts charges for each of them.
        costs = {
            meter: sum(airtimes) + (len(airtimes) - 1) * getattr(meter, "surcharge", 0)
            for meter in self.meters.values()
        }
        if max(airtimes) > self.longest() or any(
            cost + getattr(meter, "surcharge", 0) > meter.limit for meter, cost in costs.items()
        ):
            return "never too-much"
        if self.torn or self.lacks_for_exchange(airtimes, length):
            return "blocked event"
        wait = self.wait_for_exchange(airtimes, costs)
        return f"wait {self.milliseconds(wait)} exchange" if wait > 0 else "ok"

    def lacks_for_exchange(self, airtimes, length):
        return self.lacks(max(length, sum(airtimes)))

    def wait_for_exchange(self, airtimes, costs):
        waits = [meter.wait(self.now, cost) for meter, cost in costs.items()]
        return max(*waits, *self.waits(airtimes[0]).values())

    def wake(self, length, reported):
        self.boot_now += int(reported * self.SLEEP_PART) - (self.now - self.local(self.t - length))
        self.now = self.local(self.t)
        self.lapse()
        return "ok"

    def lapse(self):
        touching = self.touching
        self.forget()
        self.touching = touching

    def tear(self):
        self.torn = True
        return "ok"
