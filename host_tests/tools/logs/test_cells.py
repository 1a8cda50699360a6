"""numpy's conversions against Python's own exact arithmetic."""

from datetime import UTC, datetime, timedelta, timezone
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from uwbgate_tools.errors import InputError
from uwbgate_tools.logs.cells import Cells
from uwbgate_tools.logs.values import Notation, parse_clock, parse_scaled


def cells(texts):
    return Cells.of("column", texts, range(1, len(texts) + 1))


@given(
    st.lists(st.from_regex(r"-?[0-9]{1,9}(\.[0-9]{0,20})?", fullmatch=True), min_size=1),
    st.sampled_from([0, 3, 6, 9]),
)
def test_decimals_are_exact_to_the_nearest_whole(texts, places):
    def nearest(text):
        size = int(abs(Fraction(text)) * 10**places + Fraction(1, 2))
        return -size if text.startswith("-") else size

    assert cells(texts).numbers(places, Notation()).tolist() == list(map(nearest, texts))


def agrees(many, one, texts):
    """The column gives each cell's own value, or is refused at the first cell that has none."""
    values = []
    for line, text in enumerate(texts, 1):
        try:
            values.append(one(text.strip()))
        except ValueError:
            with pytest.raises(InputError, match=f"^line {line}:"):
                many(cells(texts))
            return True
    return many(cells(texts)).tolist() == values


@given(st.lists(st.text("0019.,-e :", max_size=22), min_size=1, max_size=4), st.sampled_from(".,"))
def test_the_quick_way_accepts_nothing_that_the_careful_way_would_not(texts, mark):
    notation = Notation(mark)
    assert agrees(
        lambda column: column.numbers(3, notation), lambda t: parse_scaled(t, 3, notation), texts
    )


@given(
    st.lists(st.tuples(st.floats(-1e4, 1e4), st.integers(-14, 12), st.integers(0, 18)), max_size=6),
    st.sampled_from(["0", "1.7345E+15", "1e+0x", "1e 03", "e+03", "1.5e+3"]),
)
def test_nor_in_scientific_notation(numbers, last):
    texts = [f"{value * 10**power:.{digits}e}" for value, power, digits in numbers] + [last]
    notation = Notation()
    assert agrees(
        lambda column: column.numbers(3, notation), lambda t: parse_scaled(t, 3, notation), texts
    )


@given(st.lists(st.text("0569.-", max_size=5), max_size=4))
def test_nor_in_the_seconds_of_a_clock(endings):
    texts = [f"10:20:{ending}" for ending in ("01.5", *endings)]
    assert agrees(
        lambda column: column.clock_times(Notation(), False),
        lambda text: parse_clock(text, Notation(), False),
        texts,
    )


@given(st.lists(st.tuples(st.integers(0, 10**8), st.sampled_from([0, 0, 0, 330, -60])), min_size=1))
def test_iso_times(moments):
    start_us = 1_735_689_570_000_000  # Half a minute before a new year.
    texts = [
        (datetime.fromtimestamp(0, UTC) + timedelta(microseconds=start_us + after_us))
        .astimezone(timezone(timedelta(minutes=zone)))
        .isoformat()
        for after_us, zone in moments
    ]
    expected = [(start_us + after_us) * 1000 for after_us, _ in moments]
    assert cells(texts).clock_times(Notation(), True).tolist() == expected


@given(st.lists(st.text("ab\xe9", max_size=9)))
def test_each_word_gets_its_own_meaning(words):
    def meaning(word):
        return sorted(set(words)).index(word)

    assert cells(words).looked_up(meaning).tolist() == list(map(meaning, words))
