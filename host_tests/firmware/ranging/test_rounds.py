"""Tags and anchors on the chip models. The truth is where the models stand."""

import random
import struct

import pytest
from pytest import approx

from host_tests.firmware.ranging.site import Site
from uwbgate.radios.airtime import Phy
from uwbgate.ranging import Anchor, Tag
from uwbgate.testing import MemoryStore
from uwbgate_tools.chips import Wiring
from uwbgate_tools.setups import Setup

PRF_16 = Phy("dw1000", prf_mhz=16)
PLACES = dict(enumerate((1, 2.5, 7, 15, 33, 60, 85, 100), 1))


@pytest.mark.parametrize("ppm", [-20, 20])
def test_eight_anchors_in_two_frames_with_crystals_at_their_worst(chip, ppm):
    site = Site(chip)
    tag = site.tag(100, 0, ppm)
    anchors = [site.anchor(address, metres, -ppm) for address, metres in PLACES.items()]
    distances = site.measure(tag, PLACES)
    assert distances == approx(PLACES, abs=0.04)
    assert len(tag.chip.emissions) == 2
    for address, rig in zip(PLACES, anchors, strict=True):
        assert rig.results == [{100: approx(distances[address], abs=0.001)}]
        assert (len(rig.chip.emissions), rig.chip.complaints) == (1, [])


def test_the_frames_are_those_of_the_manual():
    site = Site("dw1000")
    tag, anchor = site.tag(0x0100), site.anchor(0x0201, 3)
    site.measure(tag, [7, 0x0201])
    (poll, final), (response,) = ([e.payload for e in rig.chip.emissions] for rig in (tag, anchor))
    assert poll[:10] + poll[14:] == bytes.fromhex("4188 01 cade ffff 0001 31 0700 0102")
    assert response[:10] == bytes.fromhex("4188 01 cade 0001 0102 32")
    assert final[:10] == bytes.fromhex("4188 02 cade ffff 0001 33")
    assert poll[10:12] == response[10:12] == final[10:12]
    assert struct.unpack("<Hib", final[12:]) == (0x0201, approx(3000, abs=10), approx(26, abs=1))


def test_an_absent_anchor_costs_the_others_nothing_and_one_not_named_is_silent(chip):
    site = Site(chip)
    tag = site.tag()
    _, _, unnamed = site.anchor(2, 5), site.anchor(4, 9), site.anchor(6, 3)
    assert site.measure(tag, (1, 2, 3, 4, 5)) == approx({2: 5, 4: 9}, abs=0.04)
    assert unnamed.chip.emissions == []
    assert (site.measure(tag, [1]), tag.tag.reason, len(tag.chip.emissions)) == ({}, None, 3)


def test_the_slots_follow_a_slow_phy():
    site, phy = Site("dw1000"), Phy("dw1000", rate_kbps=110, preamble=2048)
    tag = site.tag(100, 0, 20, phy=phy)
    anchors = [site.anchor(address, 10 * address, -20, phy=phy) for address in (1, 2)]
    assert site.measure(tag, (1, 2)) == approx({1: 10, 2: 20}, abs=0.04)
    assert all(rig.results for rig in anchors)


def test_a_round_may_span_the_wrap_of_the_chips_clocks():
    site = Site("dw3000")
    tag, _ = site.tag(), site.anchor(1, 4)
    site.measure(tag, [1])
    site.bench.run_for((2**40 - tag.radio.tx_time()) / 63_897.6 - 9_000)
    assert site.measure(tag, [1]) == approx({1: 4}, abs=0.04)
    assert tag.radio.rx_time() < 10_000 * 63_898


def test_an_anchor_serves_tags_in_turn_and_a_new_tag_object_is_no_repeat():
    site = Site("dw3000")
    anchor = site.anchor(1)
    for address in range(100, 110):
        radio = site.rig(address - 99).radio
        for _ in range(2):
            measured = site.run(lambda: Tag(radio, address).measure([1]))  # noqa: B023
            assert measured == [approx({1: address - 99}, abs=0.04)]
    assert len(anchor.results) == 20


def test_rounds_that_overlap_never_give_a_wrong_distance():
    site, chance = Site("dw1000"), random.Random(1)
    tags = site.tag(100, 0, 20), site.tag(101, 30, -20)
    anchors = {1: site.anchor(1, 4, 10), 2: site.anchor(2, 11, -10)}
    arrived = 0

    def measure(rig, after_us, order):
        return lambda: (site.bench.sleep_us(after_us), rig.tag.measure(order))[1]

    for after_us in range(0, 16_000, 800):
        rounds = site.run(
            measure(tags[0], 0, (1, 2)), measure(tags[1], after_us, chance.sample((1, 2), 2))
        )
        for rig, distances in zip(tags, rounds, strict=True):
            for address, metres in distances.items():
                truth = abs(rig.chip.position_m - anchors[address].chip.position_m)
                assert metres == approx(truth, abs=0.04)
                arrived += 1
    assert 30 < arrived < 80
    for rig in anchors.values():
        truths = {100: rig.chip.position_m, 101: 30 - rig.chip.position_m}
        assert all(m == approx(truths[tag], abs=0.04) for r in rig.results for tag, m in r.items())


def spoiled(frame):
    """Every shortening, one byte too many, and a change to each field that picks a frame out."""
    yield from (frame[:length] for length in range(len(frame)))
    yield frame + b"\0"
    yield frame + bytes(100)
    for index in (0, 1, 3, 4, 5, 6, 9):
        yield frame[:index] + bytes((frame[index] ^ 4,)) + frame[index + 1 :]


def test_an_anchor_passes_over_foreign_short_and_repeated_polls():
    site = Site("dw1000")
    tag, rig = site.tag(), site.anchor(1, 3)
    site.measure(tag, [1])
    poll = tag.chip.emissions[0].payload
    fresh = poll[:10] + bytes((poll[10] ^ 1,)) + poll[11:]

    def answers(frame):
        before = len(rig.chip.emissions)
        rig.chip.hear(frame, after_us=1500)
        assert rig.anchor.serve(3) == {}
        return len(rig.chip.emissions) > before

    endless_slot, no_slot = (fresh[:12] + slot + fresh[14:] for slot in (b"\xff\xff", b"\0\0"))
    assert not any(map(answers, [poll, *spoiled(fresh), endless_slot, no_slot]))
    assert answers(fresh)
    site.bench.sleep_ms(600)
    assert answers(fresh)  # By now it may be from a tag that has restarted.


def test_a_tag_passes_over_foreign_short_and_repeated_responses():
    site = Site("dw1000")
    tag = site.tag()

    def measure(spoil):
        """The response of an anchor that is 3 m away, made by hand."""

        def respond():
            poll = tag.chip.emissions[-1]
            ticks = round((site.bench.now_us - poll.start_us - 6 / 299.7) * 63_897.6) - 16_436
            header = bytes.fromhex("4188 00 cade 6400 0100 32") + poll.payload[10:12]
            frames = spoil(header + struct.pack("<Qb", ticks, 0))
            for index, frame in enumerate(frames):
                tag.chip.hear(frame, after_us=1500 * index)

        site.bench.after(3_000, respond)
        return tag.tag.measure([1, 2])

    good = measure(lambda frame: [frame])
    assert list(good) == [1]
    assert measure(lambda frame: [frame, frame]) == approx(good, abs=0.02)
    for index in range(len(list(spoiled(bytes(21))))):
        assert measure(lambda frame: [list(spoiled(frame))[index]]) == {}  # noqa: B023
    for index in (7, 10, 11, 15):  # Another anchor, another round, and an impossible time.
        flip = lambda f: [f[:index] + bytes((f[index] ^ 8,)) + f[index + 1 :]]  # noqa: B023, E731
        assert measure(flip) == {}


def test_a_stream_of_foreign_frames_holds_neither_role_up():
    site = Site("dw1000")
    tag, rig = site.tag(), site.anchor(1, 3)
    began_us = site.bench.now_us
    for after_us in range(0, 200_000, 400):
        for each in (tag, rig):
            each.chip.hear(b"noise", after_us)
    site.measure(tag, [2])
    assert site.bench.now_us - began_us < 30_000


def test_a_poll_that_has_long_waited_in_the_chip_triggers_nothing():
    site = Site("dw1000")
    setup = {"profile": "vehicle-access", "use": ("trigger", "ldc"), "store": MemoryStore()}
    tag, car = site.tag(), site.anchor(1, 3, trigger_on_poll=True, **setup)
    car.anchor.serve(0)
    tag.tag.measure([1])
    site.bench.sleep_ms(17_000)  # The chip's clock has nearly come round.
    assert (car.anchor.serve(5), car.chip.emissions) == ({}, [])
    assert car.radio.gate.status()["machines"]["trigger"] == "closed"


def test_a_round_is_sent_whole_or_not_at_all_and_says_how_long_to_wait():
    site = Site("dw1000")
    tag, _ = (
        site.tag(channel=2, use=("ldc",), store=MemoryStore()),
        site.anchor(1, 3, channel=2, use=("ldc",), store=MemoryStore()),
    )
    tag.radio.send(b"so that one frame of a round would still fit")
    while site.measure(tag, [1]):
        assert (tag.tag.reason, tag.tag.wait_ms) == (None, None)
    assert (tag.tag.reason, len(tag.chip.emissions)) == ("mean_off", 25)
    site.bench.sleep_ms(tag.tag.wait_ms)
    assert site.measure(tag, [1]) == approx({1: 3}, abs=0.04)
    assert tag.audit(Setup("generic", ("ldc",), channel=2)).compliant


def test_the_time_to_wake_the_chip_does_not_cut_a_round_in_half():
    site = Site("dw1000")
    tag, _ = site.rig(), site.anchor(1, 3)
    tag.wires = Wiring(tag.chip, call_us=100)  # It takes as long to start as on a Pico.
    radio = tag.boot("vehicle-access", use=("trigger", "tpc"), phy=PRF_16, trigger_window_ms=100)
    site.anchors[0].radio.set_phy(PRF_16)
    tag.tag, sent = Tag(radio, 100), set()
    for after_ms in range(15, 75, 6):
        radio.force_off()
        radio.gate.trigger()
        site.bench.sleep_ms(after_ms)
        tag.chip.emissions.clear()
        site.measure(tag, [1])
        sent.add((len(tag.chip.emissions), tag.tag.reason))
    assert sent == {(2, None), (0, "trigger")}


def test_a_tag_says_why_its_final_was_refused():
    site = Site("dw1000")
    tag, _ = site.tag(), site.anchor(1, 3)
    site.bench.after(8_000, lambda: tag.radio.gate.close("in the middle of a round"))
    assert (site.measure(tag, [1]), tag.tag.reason) == (approx({1: 3}, abs=0.04), "closed")


@pytest.mark.parametrize("stop", [lambda radio: radio.force_off(), lambda r: r.gate.tune(9)])
def test_a_callback_that_stops_an_anchor_before_its_response_costs_one_round(stop):
    site = Site("dw3000")
    tag, rig = site.tag(), site.anchor(1, 3, channels=(9,))
    margin = rig.radio.rx_margin_tenths
    rig.radio.rx_margin_tenths = lambda: (stop(rig.radio), margin())[1]
    site.anchors.clear()
    assert site.run(lambda: tag.tag.measure([1]), lambda: rig.anchor.serve(9)) == [{}, {}]
    assert (rig.anchor.reason, rig.chip.emissions) == ("aborted", [])


def test_answers_keep_both_windows_open_and_only_while_the_peer_is_there():
    site = Site("dw3000")
    setup = {"profile": "vehicle-access", "use": ("trigger", "tpc"), "trigger_window_ms": 300}
    tag, car = site.tag(**setup), site.anchor(1, 3, **setup)
    assert (site.measure(tag, [1]), tag.tag.reason, tag.chip.emissions) == ({}, "trigger", [])
    tag.radio.gate.trigger()
    assert (site.measure(tag, [1]), car.chip.emissions) == ({}, [])
    car.radio.gate.trigger()
    for _ in range(5):
        assert site.measure(tag, [1])
        site.bench.sleep_ms(200)
    assert (site.measure(tag, [2]), tag.tag.reason) == ({}, None)
    site.bench.sleep_ms(100)
    assert (site.measure(tag, [1]), tag.tag.reason) == ({}, "trigger")


def test_only_a_poll_that_names_an_anchor_triggers_it():
    site = Site("dw3000")
    setup = {"profile": "vehicle-access", "use": ("trigger", "tpc"), "trigger_on_poll": True}
    tag, named, other = site.tag(), site.anchor(1, 3, **setup), site.anchor(2, 3, **setup)
    assert site.measure(tag, [1])
    states = [rig.radio.gate.status()["machines"]["trigger"] for rig in (named, other)]
    assert states == ["open", "closed"]


def test_tpc_follows_the_distance_at_both_ends(chip):
    site = Site(chip, path_loss=True)
    setup = {"use": ("tpc",), "phy": Phy(chip, prf_mhz=16 if chip == "dw1000" else 64)}
    tag, anchor = site.tag(**setup), site.anchor(1, **setup)

    def settle(metres, rounds):
        site.air.place(tag.chip, metres)
        arrived = [bool(site.measure(tag, [1])) for _ in range(rounds)]
        return arrived, [rig.chip.emissions[-1].psd_dbm_mhz for rig in (tag, anchor)]

    arrived, far = settle(14, 8)
    assert arrived[-3:] == [True] * 3  # From rest, each end must first climb.
    assert far == approx([-42.3] * 2, abs=1.2)  # -93 dBm, 6 dB to spare, 71.6 dB of loss.
    arrived, near = settle(2, 6)
    assert all(arrived) and max(near) < -53
    for metres in (3, 4.5, 6.5, 9, 12):
        arrived, levels = settle(metres, 2)
        assert all(arrived)
    assert levels == approx([-43.7] * 2, abs=1.2)


def test_an_anchor_that_is_too_slow_says_so_and_a_longer_slot_cures_it():
    site = Site("dw1000")
    tag, rig = site.tag(), site.anchor(1, 3)
    margin = rig.radio.rx_margin_tenths
    rig.radio.rx_margin_tenths = lambda: (site.bench.sleep_ms(6), margin())[1]
    site.anchors.clear()
    for slot_us, reason in ((None, "late"), (3_000, None)):
        slow = Tag(tag.radio, 100, slot_us=slot_us)
        ours, theirs = site.run(lambda: slow.measure([1]), lambda: rig.anchor.serve(20))  # noqa: B023
        assert (rig.anchor.reason, bool(ours), bool(theirs)) == (reason, not reason, not reason)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda radio: Tag(radio, 0xFFFF), "address"),
        (lambda radio: Anchor(radio, "1"), "address"),
        (lambda radio: Tag(radio, 1, pan=0xFFFF), "pan"),
        (lambda radio: Tag(radio, 1, slot_us=2), "slot_us"),
        (lambda radio: Tag(radio, 1).measure([]), "number of anchors"),
        (lambda radio: Tag(radio, 1).measure(range(2, 11)), "number of anchors"),
        (lambda radio: Tag(radio, 1).measure([2, 3, 2]), "twice"),
        (lambda radio: Tag(radio, 1).measure([-1]), "address"),
        (lambda radio: Anchor(radio, 1).serve(-1), "timeout_ms"),
    ],
)
def test_a_slip_is_named_and_nothing_is_sent(call, cause):
    rig = Site("dw1000").rig()
    with pytest.raises(ValueError, match=cause):
        call(rig.radio)
    assert rig.chip.emissions == []
