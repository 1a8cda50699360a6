"""Runs a gate with each machine, a ledger and a snapshot, and prints what it answered.

It is a script for any build of MicroPython, so it uses only what the smallest have. Wherever the
gate promises to allocate nothing, the heap is locked.
"""

from uwbgate import Gate, SetupError
from uwbgate.stores import FileStore
from uwbgate.testing import VirtualClock

try:
    from micropython import heap_lock, heap_unlock
except ImportError:
    heap_lock = heap_unlock = int

SETUPS = (
    ("generic", {"channel": 2, "use": ("ldc",), "reserve_us": 9_000, "disregard_us": 500}),
    ("generic", {"channel": 2, "use": ("ldc",), "mean_off_window_us": 2_000_000}),
    ("generic", {"channels": (2, 1), "use": ("daa",)}),
    ("vehicle", {"channel": 5, "use": ("ldc", "tpc"), "min_psd": -60}),
    ("vehicle-access", {"channel": 9, "use": ("ldc", "trigger")}),
    ("aircraft", {"channel": 9, "min_psd": -70}),
    ("material-contact", {"channels": (1, 3), "use": ("lbt",), "min_psd": -70}),
)
EXCHANGE = (200, 300)


def report(gate, step):
    gate.report_listening(1_000_000, 10_600_000, -2_000)
    gate.report_contact(step % 500 != 499)
    gate.report_height(20_000)
    gate.report_margin(step % 200, step % 3)
    if step % 100 == 0:
        gate.trigger()
        gate.report_ack()
        gate.report_miss(1)


def send(gate, clock, step):
    """Returns the airtime that was granted, or else the wait."""
    airtime_us = 200 + step % 7 * 700
    if step % 11 == 0 and gate.begin_exchange(EXCHANGE, 1_000, step % 2 == 0):
        gate.end_exchange()
    granted = gate.acquire(airtime_us) if step % 5 else gate.acquire_delayed(airtime_us, 100)
    if not granted:
        return gate.wait_ms or 0
    clock.advance(airtime_us + 100)
    if step % 13 == 0:
        gate.abort()
    if step % 17:
        gate.release()
    gate.second_left_us()
    gate.hour_left_us()
    gate.usable_channel()
    return airtime_us + gate.psd_tenths


def run(gate, clock, has_ledger):
    total = gate.second_left_us() or 0  # The first call loads its code.
    for step in range(1_500):
        clock.advance(50_000)
        if has_ledger:
            gate.release()
            gate.poll()  # A write allocates, and this makes it ahead of need.
        locked = not has_ledger or step > 20  # The first leases are too small to last.
        if locked:
            heap_lock()
        try:
            report(gate, step)
            total += send(gate, clock, step)
            if step == 1_490:
                gate.report_sleep(100)
                gate.alarm()
        finally:
            if locked:
                heap_unlock()
    return total


def boot_twice(name, profile, setup, store):
    clock = VirtualClock(ticks=(1 << 30) - 30_000)
    for _ in range(2):
        gate = Gate(
            profile, store=store, snapshot=FileStore(name), slept_ms=5_000, clock=clock, **setup
        )
        total = run(gate, clock, store is not None)
        status = gate.status()
        print(profile, total, status["grants"], sorted(status["refusals"].items()))
        print(status["snapshot"], status["machines"].get("ledger", {}).get("found"), gate.explain())
        print(gate.is_possible(EXCHANGE), gate.is_possible((5_001,)))
        gate.tune(setup.get("channels", (gate.channel,))[-1])
        gate.suspend()


def main():
    for number, (profile, setup) in enumerate(SETUPS):
        boot_twice("snapshot" + str(number), profile, setup, None)
    boot_twice("snapshot", SETUPS[0][0], SETUPS[0][1], FileStore("ledger"))
    for setup in ({"channel": 2}, {"channel": 99}, {"channel": 5, "hour_us": "x"}, {"use": ("x",)}):
        try:
            Gate("generic", **setup)
        except SetupError as error:
            print(error)


main()
