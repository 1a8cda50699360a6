"""Whatever a store or a line holds, the gate neither crashes nor hands out more than is legal."""

import random
import re
import struct
from collections import Counter

import pytest

from host_tests.firmware.restarts.records import sealed as seal
from host_tests.firmware.sender import HOUR_US, SECOND_US, Sender
from host_tests.micropython import run_micropython
from host_tests.proofs import greed
from host_tests.proofs.states import States
from uwbgate_tools.device.line_protocol import Device

ROUNDS = pytest.mark.parametrize("scale", [1, pytest.param(10, marks=pytest.mark.slow)])
EXTREMES = (0, 1, 2, 9, 255, 256, 65_535, 1 << 16, 1 << 27, (1 << 28) - 1, 1 << 28, 1 << 30)
HOUR_CAP = {"hour_us": 200_000}


def mangle(rng, data):
    """Most of a record's fields lie near its start."""
    data = bytearray(data)
    for _ in range(rng.choice((1, 1, 1, 2, 5))):
        at = rng.randrange(min(len(data), rng.choice((24, 80, 1_000))) + 1)
        kind = rng.random()
        if kind < 0.6:
            value = rng.choice((1, 1, -1)) * rng.choice((*EXTREMES, rng.randrange(1 << 31)))
            data[at : at + 4] = struct.pack("<i", value)[: len(data) - at]
        elif kind < 0.85:
            data[at : at + 1] = rng.randbytes(1)
        elif kind < 0.9:
            del data[at:]
        else:
            data[at : at + rng.randrange(9)] = rng.randbytes(rng.randrange(9))
    return bytes(data)


def busy_sender(busy_us=2_100_000, **options):
    sender = Sender(**options)
    sender.wait(30 * SECOND_US)
    sender.be_greedy(5_000, busy_us, gap_us=2_000)
    return sender


def found(sender):
    return sender.gate.status()["machines"]["ledger"]["found"]


def assert_legal_and_alive(sender, within_us, lease_is_true=True):
    """It is greedy, loses power, and is greedy again. In the end it must get to send."""
    for _ in range(2):
        for _ in range(4):
            greed.take_all(sender, (5_000, 50))
            sender.wait(SECOND_US + 1_000)
        sender.gate.status()
        sender.deep_sleep(0)
        if lease_is_true:
            sender.boot()
    sender.wait(within_us)
    assert sender.offer(5_000)
    sender.audit()


@ROUNDS
def test_a_damaged_ledger_forgets_nothing(scale):
    rng, sender, kinds = random.Random(1), busy_sender(ledger=True, **HOUR_CAP), Counter()
    states = States(sender)
    start = states.save()
    for _ in range(100 * scale):
        states.restore(start)
        for slot in rng.choice(((0,), (1,), (0, 1))):
            sender.store.slots[slot] = mangle(rng, sender.store.slots[slot]) or b"?"
        sender.boot()
        kinds[found(sender)] += 1
        assert_legal_and_alive(sender, 2 * HOUR_US)
    assert kinds["one copy"] and kinds["unreadable"]
    print(f"\nfuzz, damaged ledgers: {dict(kinds)}")


@ROUNDS
def test_a_ledger_of_nonsense_with_a_good_checksum_gives_one_budget_at_most(scale):
    """It may lie about the past, so only what is sent afterwards is judged."""
    rng, kinds = random.Random(2), Counter()
    slots = busy_sender(ledger=True, **HOUR_CAP).store.slots
    for _ in range(150 * scale):
        sender = Sender(ledger=True, **HOUR_CAP)
        sender.store.slots = [
            seal(mangle(rng, data[:-4])) if rng.random() < 0.7 else data for data in slots
        ]
        sender.boot()
        kinds[found(sender)] += 1
        assert_legal_and_alive(sender, 4 * HOUR_US)
    assert kinds["whole"] and kinds["one copy"] and kinds["unreadable"]
    print(f"\nfuzz, sealed nonsense for a ledger: {dict(kinds)}")


SLEEPERS = {
    "paced": {},
    "ledger": {"ledger": True, **HOUR_CAP},
    "tpc": {"use": ("ldc", "tpc"), "min_psd": -60},
    "two windows": {"mean_off_window_us": 2 * SECOND_US, "disregard_us": 500},
}


@ROUNDS
@pytest.mark.parametrize("setup", SLEEPERS)
@pytest.mark.parametrize("sealed", [False, True], ids=["damaged", "sealed nonsense"])
def test_a_snapshot_gives_one_budget_at_most_and_a_damaged_one_forgets_nothing(
    setup, sealed, scale
):
    rng, sender, used = random.Random(3), busy_sender(15_000, **SLEEPERS[setup]), 0
    sender.gate.report_margin(0)
    sender.gate.suspend()
    if sealed:
        sender.frames.clear()  # It may lie about the past, and about what the ledger has leased.
    states = States(sender)
    start, rounds = states.save(), (150 if sealed else 20) * scale
    for _ in range(rounds):
        states.restore(start)
        data = sender.snapshot.slots[0]
        sender.snapshot.slots[0] = seal(mangle(rng, data[:-4])) if sealed else mangle(rng, data)
        sender.boot(rng.choice((0, 2_000)) * sealed)
        assert not sender.snapshot.slots[0]
        used += sender.gate.status()["closed_by"] != "boot"
        assert_legal_and_alive(sender, 4 * HOUR_US, lease_is_true=not sealed)
    assert used or not sealed
    print(f"\nfuzz, {'sealed nonsense' if sealed else 'damage'} in {setup} snapshots: {rounds:,}")


OPEN_THEM = """
from binascii import unhexlify
from uwbgate import Gate
from uwbgate.testing import MemoryStore, VirtualClock

for slots in {}:
    store, snapshot = MemoryStore(), MemoryStore()
    store.slots[0], store.slots[1], snapshot.slots[0] = map(unhexlify, slots)
    stores = dict(store=store, snapshot=snapshot, clock=VirtualClock())
    gate = Gate("generic", channel=2, use=("ldc",), **stores)
    print(gate.second_left_us(), gate.hour_left_us(), gate.acquire(200), gate.wait_ms)
"""


def test_micropython_reads_sealed_nonsense_as_cpython_does(capsys):
    rng, sender = random.Random(5), busy_sender(15_000, ledger=True)
    sender.gate.suspend()
    records = [*sender.store.slots, sender.snapshot.slots[0]]
    cases = [
        [(seal(mangle(rng, data[:-4])) if rng.random() < 0.4 else data).hex() for data in records]
        for _ in range(120)
    ]
    source = OPEN_THEM.format(cases)
    exec(source, {})
    here = capsys.readouterr().out.splitlines()
    assert run_micropython(source).splitlines() == here
    assert "39999 17989999 True None" in here  # The snapshot as it was written.


BOOTS = (
    "profile=generic channel=2 use=ldc,daa store=yes ticks=1073741000 ppm=-100",
    "profile=vehicle-access channel=9 use=trigger,tpc psd=-41.3 min_psd=-60",
    "profile=material-contact band=2900-3800 use=lbt psd=-50",
    "profile=aircraft band=7250-7750.5 min_psd=-70",
)
REQUESTS = (
    "tx 200", "tx 5000", "sense 1000-9000 -90.5 15000000", "trigger", "contact 1", "height 9000",
    "margin -3.5", "miss",
)  # fmt: skip
NUMBERS = (
    "", "0", "-0", "-1", "1", "0.0001", "0.001", "15", "16", "50000", "-50000", "300000", "999.9",
    "-200", "-200.01", "50", "10000000", str(1 << 30), str(1 << 63), "9" * 40, "." + "9" * 40,
    "1e3", "nan", "1-2", "--1", "\u0663",
)  # fmt: skip


def garble(rng, request):
    """Put odd numbers where numbers stand, or break the line at random."""
    pieces = re.split(r"(\d+(?:\.\d+)?)", request)
    if len(pieces) > 1 and rng.random() < 0.7:
        pieces[rng.randrange(1, len(pieces), 2)] = rng.choice(NUMBERS)
        return "".join(pieces)
    at = rng.randrange(len(request) + 1)
    junk = "".join(rng.choices(" =,-.#\t\0é0123456789abcdelu", k=rng.randrange(3)))
    return request[:at] + junk + request[at + rng.randrange(3) :]


@ROUNDS
def test_any_line_gets_a_well_formed_reply_and_a_bad_one_changes_nothing(scale):
    rng, verdicts = random.Random(4), Counter()
    reply_form = re.compile(r"ok( -?\d+\.\d)?|abort|wait [1-9]\d* \w+|(blocked|never|error) \S.*")
    for _ in range(100 * scale):
        device, twin, now_us = Device(), Device(), 0
        for _ in range(50):
            now_us += int(10 ** rng.uniform(0, rng.choice((4, 4, 7, 7, 13))))
            booting = not device.gate or rng.random() < 0.03
            request = f"boot {rng.choice(BOOTS)}" if booting else rng.choice(REQUESTS)
            line = f"{now_us} {garble(rng, request) if rng.random() < 0.4 else request}"
            reply = device.reply(line)
            assert reply_form.fullmatch(reply), line
            verdicts[reply.split()[0]] += 1
            if not reply.startswith("error"):
                assert twin.reply(line) == reply  # It never saw the bad lines.
        assert States(device).save() == States(twin).save()
    assert len(verdicts) == 6
    print(f"\nfuzz, protocol lines: {dict(verdicts)}")
