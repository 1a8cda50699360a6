"""The calls that the line protocol does not reach give the same results on MicroPython."""

from host_tests.firmware.test_allocation import SETUPS, WORKOUT
from host_tests.micropython import run_micropython

TOUR = f"""
import struct
from binascii import crc32, hexlify
from uwbgate import Gate
from uwbgate.mitigations.daa import TABLE
from uwbgate.testing import MemoryStore, VirtualClock
{WORKOUT}
def ordered(value):
    if isinstance(value, dict):
        return [(key, ordered(value[key])) for key in sorted(value)]
    return [ordered(each) for each in value] if isinstance(value, list) else value

def attempt(call, *arguments, **keywords):
    try:
        call(*arguments, **keywords)
    except ValueError as error:
        print(type(error).__name__, str(error)[:45])

for profile, options in {list(SETUPS.values())!r}:
    store, snapshot = MemoryStore() if options.get("store") else None, MemoryStore()
    options["store"] = store
    for damage in (0, 0, 1, 40):
        if damage:
            body = snapshot.slots[0][: -4 - damage]
            snapshot.slots[0] = body + struct.pack("<I", crc32(body))
        if damage and store:
            store.slots[damage % 2] = b"torn"
        clock = VirtualClock()
        gate = Gate(profile, snapshot=snapshot, slept_ms=300, clock=clock, **options)
        print(ordered(gate.status()))
        print(workout(gate, clock, lambda: None, lambda: None), ordered(gate.status()))
        for channel in (9, 2, 0, 99):
            attempt(gate.tune, channel)
        gate.suspend()
        print(hexlify(snapshot.slots[0]).decode(), gate.acquire(200), gate.reason)

for options in (
    dict(daa_table=TABLE), dict(daa_table=TABLE[1:]), dict(daa_table=5), dict(hour_us=1.5),
    dict(hours=1), dict(use="ldc"), dict(use=("lcd",)), dict(use=("fixed-outdoor",)),
    dict(psd=-30), dict(psd="low"), dict(min_psd=0), dict(store="ledger"), dict(band=(2, 1)),
    dict(use=("ldc",), reserve_us=9_000_000), dict(use=("ldc",), mean_off_window_us=100),
):
    attempt(Gate, "generic", channel=5, clock=clock, **options)
gate = Gate("vehicle-access", channel=9, use=("trigger", "ldc"), clock=clock)
for nonsense in (0, -1, 1.5, None, "1", True):
    attempt(gate.acquire, nonsense)
    attempt(gate.begin_exchange, (200, nonsense))
    attempt(gate.report_listening, 0, nonsense, -900, 100)
    attempt(gate.report_height, nonsense)
gate.close(ValueError("no radio"))
print(gate.status()["closed_by"])
"""


def test_snapshots_status_tuning_and_errors(capsys):
    exec(TOUR, {})
    on_cpython = capsys.readouterr().out.splitlines()
    assert len(on_cpython) > 150
    assert run_micropython(TOUR).splitlines() == on_cpython
