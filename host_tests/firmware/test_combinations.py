"""Random legal set-ups, with every kind of event at once."""

from hypothesis import assume, given, settings
from hypothesis import strategies as st

from host_tests import law
from host_tests.firmware.bench import SECOND_US, Bench, around, clocks, listening, scripts, step

PLACES = {
    "material": [[1], [2, 3], [4], [5, 10], [(2500, 3400)], [(1215, 1730)], [(2900, 4000)]],
    "aircraft": [[5], [8, 9, 6], [9], [2]],
    "other": [[2], [1, 3], [5, 9], [9, 2], [10, 9], [(3800, 4200)]],
}


@st.composite
def set_ups(draw):
    profile = draw(st.sampled_from(sorted(law.TABLES)))
    places = draw(st.sampled_from(PLACES.get(profile.split("-")[0], PLACES["other"])))
    words = [word for word in law.UNLOCKING if draw(st.booleans())]
    wanted = draw(st.sampled_from([-413, -313, -480]))
    bands = [law.khz(law.CHANNELS_MHZ.get(place, place)) for place in places]
    top = min(law.best_tenths(profile, band, words, -2000, wanted)[0] for band in bands)
    lowest = top - draw(st.sampled_from([120, 0, 400]))
    assume(all(law.best_tenths(profile, b, words, lowest, wanted)[0] >= lowest for b in bands))
    return profile, places, words, (lowest, wanted)


@settings(max_examples=3 * settings.default.max_examples)
@given(
    set_ups(),
    clocks,
    scripts(
        *listening(
            (40_000, 5_100_000, 12 * SECOND_US),
            (-70, -380, -610),
            [(2700, 3400), (3400, 3800), (3800, 9000)],
        ),
        step("oblige"),
        step("oblige"),
        step("wait", (0, 100, *around(9_800, 2 * SECOND_US, 10 * SECOND_US, 60 * SECOND_US))),
        step("trigger") | step("end_trigger") | step("alarm") | step("tune", range(3)),
        step("contact", (True, False)) | step("height", (500, 3_000, 12_000)),
        step("margin", (-100, 60, 200)) | step("miss"),
        step("flood", (200, 4_900)),
        airtimes_us=(1, 200, 4_900, 9_000),
    ),
)
def test_every_rule_holds_at_once_and_the_gate_always_comes_back(set_up, clock, steps):
    bench = Bench(*set_up, clock)
    bench.run(steps)
    bench.recover()
