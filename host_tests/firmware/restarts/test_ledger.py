"""The ledger under power cuts, torn writes and rot."""

import struct

import pytest

from host_tests.firmware.restarts.records import sealed
from host_tests.firmware.sender import HOUR_US, SECOND_US, Sender
from host_tests.micropython import run_micropython
from host_tests.proofs.stores import TEARS, PowerCutError
from uwbgate import Gate
from uwbgate.stores import FileStore, RtcStore
from uwbgate.testing import MemoryStore

WHOLE_US = 17_999_999


def found(sender):
    return sender.gate.status()["machines"]["ledger"]["found"]


def lease_us(sender):
    return sender.gate.status()["machines"]["ledger"]["lease_us"]


def spent_us(sender):
    return sum(airtime_us for _, airtime_us in sender.frames)


def test_a_new_device_sends_at_once_and_leases_before_it_spends():
    sender = Sender(ledger=True)
    assert (found(sender), sender.store.writes) == ("new", 0)
    assert sender.gate.acquire(200)
    assert sender.store.writes == 1
    sender.boot()
    assert (found(sender), sender.gate.hour_left_us()) == ("whole", WHOLE_US - 2_000)
    assert sender.refusal(200) == ("wait", "boot", 1_001)


def test_boots_that_send_nothing_cost_nothing():
    sender = Sender(ledger=True)
    assert sender.offer(200)
    for _ in range(3):
        sender.boot()
    assert (sender.gate.hour_left_us(), sender.store.writes) == (WHOLE_US - 2_000, 1)


def test_the_lease_grows_by_eight_times_what_is_spent():
    sender = Sender(ledger=True)
    leases = []
    while len(leases) < 4:
        writes = sender.store.writes
        sender.offer(5_000)
        sender.wait(110_000)
        if sender.store.writes > writes:
            leases.append(lease_us(sender))
    assert leases == [2_000 + 8 * 5_000, 2_000 + 8 * 35_000, 405_000, 405_000]


def test_the_lease_is_renewed_ahead_of_need_and_poll_gets_there_first():
    for poll in (False, True):
        sender = Sender(ledger=True)
        assert sender.offer(5_000)
        for _ in range(1_500):
            sender.wait(110_000)
            if poll:
                sender.gate.poll()
            writes = sender.store.writes
            assert sender.gate.acquire(5_000)
            assert sender.store.writes == writes
            sender.transmit(5_000)
            sender.gate.release()
            assert sender.store.writes == writes or not poll


@pytest.mark.parametrize(
    ("poll", "times_s"), [(False, [0, 1, 3, 9, 27, 81]), (True, [0, 1, 3, 7, 14, 27, 75, 129])]
)
def test_a_light_sender_writes_so_that_its_record_ages(poll, times_s):
    sender = Sender(ledger=True)
    for second in range(130):
        sender.wait(second * SECOND_US - sender.now_us)
        if poll:
            sender.gate.poll()
        assert sender.offer(200)
    assert [time_us // SECOND_US for time_us in sender.store.times_us] == times_s


@pytest.mark.parametrize("uptime_s", [2, 8, 25])
def test_a_light_sender_that_keeps_rebooting_is_never_refused(uptime_s):
    sender = Sender(ledger=True, hour_us=9_000_000)
    while sender.now_us < 2.5 * HOUR_US:
        sender.wait(1_100_000)
        assert sender.offer(200)
        sender.wait(uptime_s * SECOND_US - 1_100_000)
        sender.gate.poll()
        sender.boot()


def test_a_spent_hour_ages_in_boots_of_two_seconds():
    sender = Sender(ledger=True, hour_us=100_000)
    sender.be_greedy(5_000, 10 * SECOND_US)
    sender.boot()
    while not sender.be_greedy(5_000, 2 * SECOND_US, SECOND_US):
        sender.boot()
        assert sender.now_us < 4 * HOUR_US
    sender.audit()


def test_power_cuts_leave_most_of_the_urgent_reserve():
    sender = Sender(ledger=True, reserve_us=400_000)
    sender.be_greedy(4_000, 500 * SECOND_US, SECOND_US)
    for _ in range(20):
        sender.boot()
        assert not sender.be_greedy(4_000, 10 * SECOND_US, SECOND_US)
        assert sender.offer(200, urgent=True)
    assert sender.gate.hour_left_us() > 200_000


def test_an_idle_device_stops_writing_once_its_hour_has_passed():
    sender = Sender(ledger=True)
    sender.be_greedy(5_000, 10 * SECOND_US)
    for _ in range(1_000):
        sender.wait(10 * SECOND_US)
        sender.gate.poll()
    assert HOUR_US < sender.store.times_us[-1] < HOUR_US + 90 * SECOND_US
    sender.boot()
    assert sender.gate.hour_left_us() == WHOLE_US - 405_000


def test_a_spent_hour_holds_no_lease_to_lose():
    sender = Sender(ledger=True)
    sender.be_greedy(5_000, 600 * SECOND_US, SECOND_US)
    assert lease_us(sender) == sender.gate.hour_left_us() < 5_000


def test_time_off_is_not_credited_but_time_on_is():
    sender = Sender(ledger=True, hour_us=100_000)
    sender.be_greedy(5_000, 1_000 * SECOND_US, SECOND_US)
    written_us = sender.store.times_us[-1]
    sender.now_us += 10 * HOUR_US
    sender.boot()
    verdict, reason, wait_ms = sender.refusal(5_000)
    assert (verdict, reason) == ("wait", "hour")
    # The unspent lease is charged as new, so the first bucket must go before a frame fits.
    assert wait_ms == pytest.approx(181 * 20_008 - written_us / 1000, abs=400)


@pytest.mark.parametrize("tear", TEARS)
@pytest.mark.parametrize("write_number", [1, 2, 3, 5])
def test_a_cut_at_any_byte_of_a_write_forgets_no_airtime(tear, write_number):
    sender = Sender(ledger=True)
    store, write, cut = sender.store, sender.store.write, {}

    def write_or_cut(slot, data):
        if store.writes == write_number - 1:
            cut.update(slot=slot, old=store.slots[slot], new=data)
            raise PowerCutError
        write(slot, data)

    store.write = write_or_cut
    with pytest.raises(PowerCutError):
        sender.be_greedy(5_000, HOUR_US)
    for done in range(len(cut["new"]) + 1):
        store.slots[cut["slot"]] = TEARS[tear](cut["old"], cut["new"], done)
        sender.boot()
        charged_us = WHOLE_US - sender.gate.hour_left_us()
        assert charged_us >= spent_us(sender)
        assert write_number == 1 or charged_us <= spent_us(sender) + 2 * 405_000


def test_a_cut_in_the_very_first_write_leaves_an_empty_file_and_a_new_device(tmp_path):
    (tmp_path / "ledger.1").write_bytes(b"")
    gate = Gate("generic", channel=2, use=("ldc",), store=FileStore(str(tmp_path / "ledger")))
    assert gate.acquire(200)


@pytest.mark.parametrize("slot", [0, 1])
@pytest.mark.parametrize("damage", [lambda data: b"", lambda data: data[:30] + b"?" + data[31:]])
def test_losing_either_copy_forgets_no_airtime(slot, damage):
    sender = Sender(ledger=True)
    sender.be_greedy(5_000, 27 * SECOND_US)
    sender.store.slots[slot] = damage(sender.store.slots[slot])
    sender.boot()
    assert found(sender) == "one copy"
    assert 0 <= WHOLE_US - sender.gate.hour_left_us() - spent_us(sender) <= 2 * 405_000


def test_a_damaged_second_record_is_charged_even_beside_a_first():
    sender = Sender(ledger=True)
    assert sender.offer(200)
    sender.store.slots[0] = b"torn"
    sender.boot()
    assert sender.gate.hour_left_us() == WHOLE_US - 2_000 - 405_000


@pytest.mark.parametrize(
    "data",
    [
        b"rubbish",
        sealed(b"UWBL\x02" + bytes(374)),
        sealed(b"UWBL\x01" + bytes(8)),
        sealed(b"UWBL\x01" + bytes(373)),
        sealed(b"UWBL\x01" + struct.pack("<III", 1 << 28, 0, 0) + bytes(362)),
        sealed(b"UWBL\x01" + struct.pack("<III", 1, 1 << 28, 0) + bytes(362)),
        sealed(b"UWBL\x01" + struct.pack("<III", 1, 0, 1 << 28) + bytes(362)),
    ],
    ids=["rubbish", "later version", "no hour", "short", "sequence", "lease", "open bucket"],
)
def test_an_unreadable_ledger_is_a_spent_hour_and_then_recovers(data):
    sender = Sender(ledger=True)
    sender.store.slots[0] = data
    sender.boot()
    assert (found(sender), sender.gate.hour_left_us()) == ("unreadable", 0)
    assert sender.refusal(200)[:2] == ("wait", "hour")
    assert not sender.be_greedy(5_000, HOUR_US // 2, 10 * SECOND_US)
    sender.boot()
    assert not sender.be_greedy(5_000, HOUR_US // 2, 10 * SECOND_US)
    assert sender.be_greedy(5_000, 100 * SECOND_US, 10 * SECOND_US)


def test_rtc_memory_is_refused_as_a_ledger():
    class Rtc:
        def memory(self):
            return b""

    with pytest.raises(ValueError, match="cannot hold a ledger"):
        Gate("generic", channel=2, use=("ldc",), store=RtcStore(Rtc()))


def test_a_gate_without_ldc_leaves_its_store_alone():
    store = MemoryStore()
    assert Gate("generic", channel=5, store=store).acquire(200)
    assert store.writes == 0


def test_real_files_on_micropython_survive_a_cut_at_every_step_of_a_write(tmp_path):
    printed = run_micropython(
        """
        import os
        from uwbgate import Gate, stores
        from uwbgate.testing import VirtualClock

        class Cut(BaseException):
            pass

        class File:
            def __init__(self, name, mode):
                self.writing = "w" in mode
                self.step()
                self.file = open(name, mode)
            def step(self):
                global steps
                steps -= self.writing
                if steps == 0:
                    raise Cut
            def __enter__(self):
                return self
            def __exit__(self, *_):
                self.file.close()
                self.step()
            def read(self, size):
                return self.file.read(size)
            def write(self, data):
                self.step()
                self.file.write(data[:100])
                self.step()
                return 100 + self.file.write(data[100:])
            def flush(self):
                self.step()

        def boot():
            clock = VirtualClock()
            store = stores.FileStore("ledger")
            return Gate("generic", channel=2, use=("ldc",), store=store, clock=clock), clock

        stores.open = File
        for cut_at in range(1, 21):
            for name in os.listdir():
                os.remove(name)
            steps, spent = cut_at, 0
            gate, clock = boot()
            try:
                while True:
                    if gate.acquire(5000):
                        spent += 5000
                        clock.advance(5000)
                        gate.release()
                    clock.advance(110_000)
            except Cut:
                steps = -1
            gate, clock = boot()
            found = gate.status()["machines"]["ledger"]["found"]
            print(spent, 17_999_999 - gate.hour_left_us(), found)
        """,
        cwd=tmp_path,
    )
    cuts = [line.split(maxsplit=2) for line in printed.splitlines()]
    assert len(cuts) == 20
    assert all(int(spent) <= int(charged) for spent, charged, _ in cuts)
    assert {state for *_, state in cuts} == {"new", "unreadable", "whole", "one copy"}
