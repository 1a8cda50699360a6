"""What people who have the chips have found, taught to the models."""

import sys
import threading
from array import array

import pytest

from host_tests.firmware.radios.rig import Rig, carry, pair
from host_tests.micropython import run_micropython
from uwbgate.radios.airtime import Phy
from uwbgate.radios.errors import LateError, RadioError
from uwbgate.radios.exclusive import Exclusive
from uwbgate_tools.chips import Fault

SENDS = {
    "send": lambda radio: radio.send(b"x"),
    "send_delayed": lambda radio: radio.send_delayed(b"x", 5000),
    "reply": lambda radio: radio.reply(b"x", 5000),
}

# A receiver never stays deaf.


def turn_off(rig):
    rig.chip.poke(0x0D, 0, 0x40, 1) if rig.name == "dw1000" else rig.chip.command(0)


def end_with_no_verdict(rig):
    rig.chip.faults.add(Fault.NO_FCS_VERDICT)
    rig.chip.hear(b"lost")
    rig.bench.after(300, rig.chip.faults.clear)


@pytest.mark.parametrize("mishap", [turn_off, end_with_no_verdict])
@pytest.mark.parametrize("timeout_ms", [0, 10])
def test_a_receiver_that_stops_with_no_verdict_comes_on_again(rig, mishap, timeout_ms):
    radio, buffer, lengths = rig.boot(), bytearray(4), set()
    end_us = rig.bench.now_us + 4000
    rig.bench.after(1000, lambda: mishap(rig))
    rig.chip.hear(b"good", 3000)
    while rig.bench.now_us < end_us:
        lengths.add(radio.receive(buffer, timeout_ms))
    assert (lengths - {None}, buffer) == ({4}, b"good")


def test_a_receiver_that_hangs_in_a_preamble_comes_on_again(rig):
    radio = rig.boot()
    radio.receive(bytearray(4), 0)
    rig.bench.sleep_ms(1)
    rig.chip.hear(b"lost")
    rig.bench.run_for(50)
    rig.chip._epoch += 1  # The reception never ends.
    rig.bench.sleep_ms(2000)
    rig.chip.hear(b"good", 2000)
    assert radio.receive(bytearray(4), 5) == 4


def test_the_receiver_is_on_after_a_look_that_found_a_damaged_frame(rig):
    radio = rig.boot()
    radio.receive(bytearray(4), 0)
    rig.chip.hear(b"aaaa", 100)
    rig.chip.hear(b"bbbb", 120)
    rig.bench.sleep_ms(1)
    assert radio.receive(bytearray(4), 0) is None
    rig.bench.sleep_ms(1)
    assert rig.chip.state == "rx"


# An erratum costs one frame.


def test_a_dw1000_armed_too_narrowly_for_its_transmitter_says_so():
    rig = Rig("dw1000")
    radio, outcomes = rig.boot(), []
    acquire = radio.gate.acquire_delayed

    def narrowly(*arguments):
        """Hold the driver up until the chip's start is `lead_us` after the order."""
        granted = acquire(*arguments)
        ticks = rig.chip.peek(0x0A, 0, 5) - rig.chip.peek(0x06, 0, 5)
        rig.bench.run_for(ticks / 63897.6 - 138.4 - lead_us)
        return granted

    radio.gate.acquire_delayed = narrowly
    for lead_us in [tenths / 10 for tenths in range(100, 300, 2)]:  # noqa: B007
        began_us = rig.bench.now_us
        try:
            outcomes.append(radio.send_delayed(b"x", 1000))
        except LateError:
            outcomes.append(False)
            assert rig.bench.now_us - began_us < 1500  # It was flagged, and not waited for.
    assert (outcomes == sorted(outcomes), outcomes[0], outcomes[-1]) == (True, False, True)


def test_a_delayed_send_that_the_chip_drops_costs_only_that_frame(rig):
    radio = rig.boot()
    rig.hear()
    arrival = radio.rx_time()
    rig.chip.faults.add(Fault.DROPS_DELAYED_SENDS)
    with pytest.raises(LateError):
        radio.reply(b"x", 2000)
    rig.chip.faults.clear()
    assert radio.reply(b"x", 10_000)
    assert (radio.rx_time(), len(rig.chip.emissions)) == (arrival, 1)


def test_the_dw1000_starts_without_cplock():
    rig = Rig("dw1000")
    rig.chip.faults.add(Fault.LOST_LOCK_FLAG)
    assert rig.boot().send(b"x")


def test_reserved_bits_may_read_as_anything(rig):
    rig.chip.faults.add(Fault.RESERVED_BITS_FLICKER)
    radio = rig.boot()
    for send in SENDS.values():
        rig.hear()
        assert send(radio)
        radio.sleep()
        radio.wake()
    assert rig.chip.complaints == []


# A chip that has lost its lock does not send.


@pytest.mark.parametrize("send", SENDS)
def test_a_chip_that_has_lost_its_lock_sends_nothing_until_it_has_restarted(rig, send):
    radio = rig.boot()
    rig.hear()
    rig.chip.lose_lock()
    with pytest.raises(RadioError, match="lost its lock"):
        SENDS[send](radio)
    assert rig.stays_silent()
    assert radio.send(b"x")
    assert (len(rig.chip.emissions), rig.chip.complaints) == (1, [])


@pytest.mark.parametrize("send", SENDS)
def test_a_lock_that_is_lost_while_the_gate_decides_sends_nothing(rig, send):
    """The gate may write to flash, which is when a supply dips."""
    radio, acquire = rig.boot(), rig.radio.gate.acquire
    radio.gate.acquire = lambda *given: (rig.chip.lose_lock(), acquire(*given))[1]
    rig.hear()
    with pytest.raises(RadioError, match="lost its lock"):
        SENDS[send](radio)
    assert rig.stays_silent()
    assert rig.chip.emissions == []


@pytest.mark.parametrize("after_us", [1000, 19_700])
def test_a_lock_that_is_lost_while_a_frame_waits_cancels_it(rig, after_us):
    radio = rig.boot()
    rig.bench.after(after_us, rig.chip.lose_lock)
    with pytest.raises(RadioError, match="lost its lock"):
        radio.send_delayed(b"x", 20_000)
    assert rig.stays_silent()
    assert rig.chip.emissions == []


@pytest.mark.parametrize("step_c", [-1, 7, 25])
@pytest.mark.parametrize("send", SENDS)
def test_channel_9_is_calibrated_again_as_the_temperature_moves(send, step_c):
    rig = Rig("dw3000")
    radio = rig.boot(channel=9)
    for _ in range(50 // abs(step_c)):
        rig.chip.temperature_c += step_c
        if send == "reply":
            radio.poll()
            rig.hear()
        assert SENDS[send](radio)
    assert rig.chip.complaints == []


# The receiver's settings.


def test_decawaves_sfd_is_set_up_as_the_drivers_in_use_do():
    here, there = pair("dw1000", phy=Phy("dw1000", rate_kbps=850, sfd=16))
    assert here.chip.peek(0x1F, 0) & 0x32_0000 == 0x32_0000  # DWSFD, TNSSFD and RNSSFD.
    assert carry(here, there) == 1


@pytest.mark.parametrize(
    "phy",
    [
        {"preamble": 32},
        {"preamble": 64},
        {"preamble": 128, "rate_kbps": 850},
        *({"sts": "sp1", "sts_length": length} for length in (32, 128, 256, 2048)),
        {"sts": "sp3"},
    ],
    ids=str,
)
def test_the_dw3000s_receiver_is_tuned_for_its_phy(phy):
    here, there = pair("dw3000", phy=Phy("dw3000", **phy))
    assert carry(here, there, b"") == carry(there, here, b"") == 0
    assert here.chip.complaints == there.chip.complaints == []


def test_colliding_packets_with_no_data_are_passed_over():
    rig = Rig("dw3000")
    radio = rig.boot(phy=Phy("dw3000", sts="sp3"))
    rig.chip.hear(b"", 500)
    rig.chip.hear(b"", 520)
    assert radio.receive(bytearray(), 2) is None


def test_a_poor_sts_does_not_move_the_timestamp():
    here, there = pair("dw3000", distance_m=0, phy=Phy("dw3000", sts="sp1"))
    there.chip.faults.add(Fault.POOR_STS)
    carry(here, there)
    arrival, departure = there.radio.rx_time(), here.radio.tx_time()
    there.chip.faults.clear()
    carry(here, there)
    assert there.radio.rx_time() - arrival == pytest.approx(here.radio.tx_time() - departure, abs=2)


@pytest.mark.parametrize("channel", [5, 9])
def test_a_dw3000_with_a_gain_table_of_its_own_uses_it(channel):
    rig = Rig("dw3000")
    rig.chip.otp[0x20] = 0x10000240
    rig.boot(channel=channel).sleep()
    rig.radio.wake()
    rig.hear()
    assert rig.chip.complaints == []


# The application's side.


@pytest.mark.parametrize("wrap", [lambda items: items, memoryview])
def test_a_payload_goes_whole_or_is_refused(rig, wrap):
    radio, floats = rig.boot(), array("f", (1.5, 2.5, 3.5))
    assert radio.send(wrap(floats))
    with pytest.raises(ValueError, match="not 128"):
        radio.send(wrap(array("f", range(32))))
    with pytest.raises(TypeError):
        radio.send(5)
    assert [each.payload for each in rig.chip.emissions] == [floats.tobytes()]


@pytest.mark.parametrize("call", ["send_delayed", "reply"])
@pytest.mark.parametrize("gate_us", [0, 30, 700])
@pytest.mark.parametrize("delay_us", [0, 170, 220])
def test_the_delay_that_a_late_error_names_works(rig, call, gate_us, delay_us):
    """A slow gate can be measured only by a send that gets as far as asking it."""
    radio, acquire = rig.boot(), rig.radio.gate.acquire_delayed
    radio.gate.acquire_delayed = lambda *given: (rig.bench.run_for(gate_us), acquire(*given))[1]
    delay_us += gate_us // 100 * 100
    rig.hear()
    with pytest.raises(LateError) as caught:
        getattr(radio, call)(b"x", delay_us)
    rig.hear()
    assert getattr(radio, call)(b"x", delay_us + caught.value.late_us)
    assert caught.value.needed_us == delay_us + caught.value.late_us < 450 + gate_us
    assert f"a delay of {caught.value.needed_us} us" in str(caught.value)


@pytest.mark.parametrize("line", range(1, 4))
def test_a_second_thread_is_kept_out_between_any_two_lines(line):
    exclusive, inside, lines = Exclusive(), [], []

    def enter():
        try:
            inside.append(exclusive.__enter__())
        except RuntimeError:
            return

    def trace(frame, event, _):
        lines.append(event)
        if len(lines) == line + 1:
            other = threading.Thread(target=enter)
            other.start()
            other.join()
        return trace if frame.f_code is Exclusive.__enter__.__code__ else None

    before = sys.gettrace()
    sys.settrace(trace)
    try:
        enter()
    finally:
        sys.settrace(before)
    assert len(inside) == 1


@pytest.mark.parametrize("threads", ["", "sys.modules['_thread'] = sys"], ids=["with", "without"])
def test_micropython_keeps_a_second_call_out_with_or_without_threads(threads):
    source = f"""
        import sys
        {threads}
        from uwbgate.radios.exclusive import Exclusive
        exclusive = Exclusive()
        for _ in range(2):
            with exclusive:
                try:
                    exclusive.__enter__()
                except RuntimeError:
                    print("refused")
    """
    assert run_micropython(source) == "refused\nrefused\n"
