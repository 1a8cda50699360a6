"""What the plan promises, the real gate grants. A little more, and it refuses as was foretold."""

from random import Random

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from host_tests.tools.plan.ranging import (
    MODES,
    OVER_AN_HOUR_US,
    SECOND_US,
    Tag,
    check_sustained,
    plan,
)

LDC = "--profile generic --channel 2 --use ldc"
SHARES = (
    "--profile vehicle-other --channel 9",
    "--profile fixed-outdoor --channel 5",
    "--profile material-contact --band 3400-3800 --psd -50",
)


def airtimes(longest_us, most_frames):
    lengths = st.integers(50, 300) | st.integers(50, longest_us)
    return st.lists(lengths, min_size=1, max_size=most_frames).map(
        lambda each: "--airtime " + ",".join(map(str, each))
    )


def option(flag, *values):
    return st.sampled_from(["", *(f"{flag} {value}" for value in values)])


def flags_of(*parts):
    return st.tuples(*parts).map(" ".join)


GAPS = option("--gap-us", 1, 3, 200, 297, 298, 300, 302, 303, 20_000, 150_000)
LDC_FLAGS = flags_of(
    st.just(LDC),
    airtimes(5_000, 6),
    GAPS,
    option("--disregard-us", 300, 1_200),
    option("--clock-ppm", 20, 20_000),
    option("--mean-off-window-us", 400_000, 2_500_000),
)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(
    "exchange",
    [
        "--airtime 5000",
        "--airtime 1500,700,1500 --clock-ppm 20000",
        "--airtime 900,900 --gap-us 2000 --disregard-us 2200",
        "--airtime 4000,4000 --gap-us 300000 --pace-depth-us 4000000",
    ],
)
def test_the_hour(exchange, mode):
    check_sustained(f"{LDC} {exchange}", mode, "hour")


@pytest.mark.parametrize("depth_us", [8_000, 8_020, 8_600])
def test_a_bucket_that_only_just_holds_the_exchange(depth_us):
    tag = Tag(f"{LDC} --airtime 4000,4000 --gap-us 100000 --pace-depth-us {depth_us}", "paced")
    assert tag.wake().range(tag.answer["sustained"]["period_us"], OVER_AN_HOUR_US) is None


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(
    ("exchange", "rule"),
    [
        ("--airtime 4100,4100", "second"),
        ("--airtime 1700", "mean_off"),
        ("--airtime 900,900 --disregard-us 1100", "second"),
    ],
)
def test_a_short_run_lasts_as_long_as_is_said(exchange, rule, mode):
    tag = Tag(f"{LDC} {exchange}", mode)
    run = tag.answer["short_run"]
    assert run["rule"] == rule
    for _ in range(2):  # The second time, the rest must undo a spent hour.
        refusal = tag.rest().range(run["period_us"], OVER_AN_HOUR_US)
        assert refusal.rule == "hour"
        assert run["exchanges"] <= refusal.exchanges <= run["exchanges"] * 1.001 + 1


@pytest.mark.parametrize(("mode", "hz"), [("ledger", 3), ("paced", 3), ("paced", 1.3)])
def test_a_wanted_rate_lasts_as_long_as_is_said(mode, hz):
    tag = Tag(f"{LDC} --airtime 4000 --hz {hz}", mode)
    wanted = tag.answer["wanted"]
    refusal = tag.rest().range(wanted["period_us"], OVER_AN_HOUR_US)
    assert refusal.rule == wanted["rule"] == "hour"
    assert wanted["exchanges"] <= refusal.exchanges <= wanted["exchanges"] * 1.001 + 1


@given(LDC_FLAGS, st.integers(0, 30_000))
def test_the_second_and_the_mean_off_time_to_the_microsecond(flags, slower_us):
    assume(not plan(flags)["ledger"]["never"])
    run = Tag(flags, "ledger").answer["short_run"]

    def refusal(period_us, whole=True):
        return Tag(flags, "ledger").rest().range(period_us, 6 * SECOND_US, whole)

    assert refusal(run["period_us"]) is None
    # Only an exchange's span can show that its last frame will not be held up past the burst.
    assert refusal(run["period_us"] + slower_us, whole="--disregard-us" in flags) is None
    if run["rule"] != "air":
        assert refusal(run["period_us"] - 1).rule == run["rule"]


@given(flags_of(st.sampled_from(SHARES), airtimes(20_000, 4), GAPS), st.integers(0, 3_000))
def test_a_share(flags, slower_us):
    assume(not plan(flags)["paced"]["never"])
    limit = Tag(flags, "paced").answer["sustained"]

    def refusal(period_us):
        return Tag(flags, "paced").wake().range(period_us, 3 * SECOND_US)

    assert refusal(limit["period_us"]) is None
    assert refusal(limit["period_us"] + slower_us) is None
    if limit["rule"] == "share":
        assert refusal(limit["period_us"] * 96 // 100).rule in ("second", "air")


@given(
    LDC_FLAGS | flags_of(st.sampled_from(SHARES), airtimes(20_000, 4), GAPS),
    st.sampled_from([1, 30, 280]),
    st.integers(0, 2**32).map(Random),
)
def test_jitter_within_the_second(flags, jitter_ms, random):
    flags, most_us = f"{flags} --jitter-ms {jitter_ms}", jitter_ms * 1000
    assume(not plan(flags)["ledger"]["never"])
    run = plan(flags)["ledger"]["short_run"]

    def refusal(period_us, late_us):
        return Tag(flags, "ledger").rest().range(period_us, 5 * SECOND_US, late_us=late_us)

    def first_is_late(count):
        return 0 if count else most_us

    assert refusal(run["period_us"], first_is_late) is None
    assert refusal(run["period_us"], lambda _: random.choice((0, most_us))) is None
    if run["rule"] in ("second", "mean_off"):
        assert refusal(run["period_us"] - 1, first_is_late).rule == run["rule"]


@pytest.mark.parametrize(
    ("mode", "flags", "jitter_ms"),
    [("ledger", "", 400), ("paced", "", 400), ("paced", "--pace-depth-us 5000", 700)],
)
def test_jitter_over_the_hour(mode, flags, jitter_ms):
    tag = Tag(f"{LDC} --airtime 4000 {flags} --jitter-ms {jitter_ms}", mode)
    period_us = tag.answer["sustained"]["period_us"]
    assert tag.answer["sustained"]["rule"] == "hour"

    def late_us(count):
        return count % 7 // 6 * jitter_ms * 1000

    assert tag.wake().range(period_us, OVER_AN_HOUR_US, late_us=late_us) is None
    faster = Tag(f"{LDC} --airtime 4000 {flags}", mode).wake()
    assert faster.range(period_us * 98 // 100, OVER_AN_HOUR_US, late_us=late_us).rule == "hour"


def test_a_car_key_s_round_fits_its_block_only_if_it_does_not_hop():
    flags = f"{LDC} --airtime 155,141,141,238,141,141 --every-ms 288"
    assert plan(flags)["fits"]
    assert plan(f"{flags} --jitter-ms 280")["ledger"]["wanted"]["rule"] == "mean_off"
    tag = Tag(flags, "ledger").rest()
    assert (
        tag.range(288_000, 3 * SECOND_US, late_us=lambda n: 280_000 * (n == 0)).rule == "mean_off"
    )


def test_a_share_for_over_an_hour():
    flags = "--profile vehicle-other --channel 9 --airtime 1200,1300"
    tag = Tag(flags, "paced")
    limit = tag.answer["sustained"]
    assert limit["rule"] == "share"
    assert tag.wake().range(limit["period_us"], OVER_AN_HOUR_US) is None
    assert tag.rest().range(limit["period_us"] - 1, 3 * SECOND_US).rule == "second"


def test_a_share_beside_ldc():
    flags = "--profile vehicle-other --channel 2 --use ldc,exterior --airtime 3000"
    check_sustained(flags, "paced", "hour")
    tag = Tag(flags, "ledger")
    run = tag.answer["short_run"]
    assert run["rule"] == "share"
    assert tag.rest().range(run["period_us"], 60 * SECOND_US) is None
    assert tag.rest().range(run["period_us"] - 1, 3 * SECOND_US).rule == "second"


@pytest.mark.slow
@settings(max_examples=40)
@given(LDC_FLAGS, option("--pace-depth-us", 31_000, 2_000_000), st.sampled_from(MODES))
def test_any_sustained_rate_lasts_over_an_hour(flags, depth, mode):
    assume(not plan(f"{flags} {depth}")[mode]["never"])
    tag = Tag(f"{flags} {depth}", mode)
    assert tag.wake().range(tag.answer["sustained"]["period_us"], OVER_AN_HOUR_US) is None
