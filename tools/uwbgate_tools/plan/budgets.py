"""The shortest period at which each of the gate's budgets lets an exchange through for ever.

The exchange is asked for whole, as by `Gate.begin_exchange`, and each frame is released as it ends.
Times are by the device's clock. Any longer period is let through too. With jitter, the worst case
for every budget is an exchange that comes late, and then one that comes on time.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from uwbgate.mitigations.hour import UNIT_US
from uwbgate_tools.plan.question import Question

# The gate's own sizes, which its machines explain.
_SECOND_US = 1_000_000
_HOUR_MS = 3_601_000
_BUCKETS = 180
_CREDIT_SCALE = 128
_SHARE_GRAINS = 32
_TICKS_US = 2


class Burst(NamedTuple):
    end_us: int
    cost_us: int


def _ceil(numerator: int, denominator: int) -> int:
    return -(-numerator // denominator)


def longer(question: Question, duration: int) -> int:
    """With the gate's allowance for the clock's error."""
    ppm = question.settings.clock_ppm
    return duration + duration // ((1_000_000 - ppm) // ppm) + _TICKS_US


def _disregard_us(question: Question) -> int:
    return question.settings.disregard_us if "ldc" in question.setup.use else 0


def _booked_frames(question: Question) -> Iterator[tuple[int, Burst]]:
    """Each frame's start and its booking. On a clock that may be fast, it may end later."""
    last_end_us = -1
    for start_us, end_us in question.exchange.timeline():
        airtime_us = end_us - start_us
        if longer(question, airtime_us) - _TICKS_US > airtime_us:
            end_us = start_us + longer(question, airtime_us)
        last_end_us = max(end_us, last_end_us + airtime_us if start_us <= last_end_us else 0)
        yield start_us, Burst(last_end_us, airtime_us)


def booked_bursts(question: Question) -> list[Burst]:
    """The exchange as LDC books it. A disregard time joins frames, and charges their gaps."""
    disregard_us, bursts = _disregard_us(question), list[Burst]()
    last_start_us = last_airtime_us = 0
    for start_us, (end_us, airtime_us) in _booked_frames(question):
        cost_us = airtime_us
        if (
            disregard_us
            and bursts
            and start_us <= bursts[-1].end_us + longer(question, disregard_us)
        ):
            gap_us = longer(question, end_us - last_start_us) - last_airtime_us - airtime_us
            cost_us += min(gap_us, disregard_us)
            if gap_us < disregard_us and start_us > bursts[-1].end_us:
                cost_us += bursts.pop().cost_us
        bursts.append(Burst(end_us, cost_us))
        last_start_us, last_airtime_us = start_us, airtime_us
    return bursts


def booked_us(question: Question) -> int:
    return sum(burst.cost_us for burst in booked_bursts(question))


def _asked_us(question: Question) -> int:
    """Before it is sent, any frame may yet be held up for the whole of the disregard time."""
    exchange = question.exchange
    return exchange.on_us + (len(exchange.frames) - 1) * _disregard_us(question)


def _sliding_period_us(
    question: Question, bursts: Sequence[Burst], room_us: int, window_us: int, counts_in_part: bool
) -> int:
    """`room_us` is what the earlier exchanges may have in the window as a new one is asked for."""
    cost_us = sum(burst.cost_us for burst in bursts)
    whole, rest_us = divmod(room_us, cost_us)
    # Of the exchange before those that may stay whole, this much must have left the window.
    over_us = cost_us - rest_us
    for burst in bursts:
        over_us -= burst.cost_us
        if over_us <= 0:
            break
    gone_us = burst.end_us + window_us + (over_us if counts_in_part else 0)
    return _ceil(gone_us + question.jitter_us, whole + 1)


def air_period_us(question: Question) -> int:
    """One exchange must be over before the next begins."""
    disregard_us = _disregard_us(question)
    clearance_us = longer(question, disregard_us) if disregard_us else 0
    return booked_bursts(question)[-1].end_us + clearance_us + 1 + question.jitter_us


def second_period_us(question: Question) -> int:
    room_us = question.settings.second_us - 1 - _asked_us(question)
    # The fullest window ends as the new frames do.
    window_us = longer(question, _SECOND_US) - question.exchange.on_us
    return _sliding_period_us(question, booked_bursts(question), room_us, window_us, True)


def mean_off_period_us(question: Question) -> int:
    off_us, window_us = question.settings.mean_off_us, question.settings.mean_off_window_us
    bursts = [Burst(end_us, cost_us + off_us) for end_us, cost_us in booked_bursts(question)]
    room_us = window_us - _asked_us(question) - len(question.exchange.frames) * off_us
    return _sliding_period_us(question, bursts, room_us, longer(question, window_us), False)


def share_period_us(question: Question, share_us: int) -> int:
    """The gate books frames that end within one grain as one, at the latest of their ends."""
    exchange, second_us = question.exchange, longer(question, _SECOND_US)
    grain_us = second_us // _SHARE_GRAINS
    room_us, window_us = share_us - exchange.on_us, second_us - exchange.on_us
    frames = [frame for _, frame in _booked_frames(question)]
    sharing_us = _sliding_period_us(question, frames, room_us, window_us + grain_us, True)
    apart_us = _sliding_period_us(
        question, [Burst(frames[-1].end_us, exchange.on_us)], room_us, window_us, True
    )
    return min(sharing_us, max(apart_us, frames[-1].end_us + grain_us + question.jitter_us))


class LedgerHour:
    """The hour as a ring of buckets."""

    def __init__(self, question: Question) -> None:
        rounding_us = _BUCKETS * (UNIT_US - 1) + len(question.exchange.frames) * UNIT_US
        room_us = question.settings.hour_us - 1 - rounding_us - _asked_us(question)
        self._exchanges: int = room_us // booked_us(question) + 1
        # Airtime is remembered for its own bucket and a whole ring more.
        memory_ms = (_BUCKETS + 1) * (longer(question, _HOUR_MS) // _BUCKETS + 1)
        self.rest_us = memory_ms * 1000
        reach_us = question.exchange.span_us + question.jitter_us
        self.period_us = _ceil(self.rest_us + reach_us, self._exchanges)

    def run(self, period_us: int) -> int:
        """How many exchanges go through after a rest, at a period too short to last."""
        return self._exchanges


class PacedHour:
    """The hour as a bucket of credit."""

    def __init__(self, question: Question) -> None:
        settings = question.settings
        depth_us = settings.pace_depth_us or settings.hour_us // _BUCKETS
        earned_us, hour_ms = settings.hour_us - 1 - depth_us, longer(question, _HOUR_MS)
        self._rate = earned_us * (_CREDIT_SCALE // 4) // (hour_ms // 4 + 1)  # Each millisecond.
        self._cost = booked_us(question) * _CREDIT_SCALE
        # Credit comes in whole milliseconds, and what comes to a full bucket is spilt.
        spilling_us = question.exchange.span_us + 1000
        self._spare = (depth_us - _asked_us(question)) * _CREDIT_SCALE
        self._spare -= _ceil(spilling_us * self._rate, 1000)
        self.rest_us = _ceil(depth_us * _CREDIT_SCALE, self._rate) * 1000 + 1000
        self.period_us = _ceil(self._cost * 1000, self._rate)
        if self._spare < 0:
            self.period_us += spilling_us
        # The spare credit covers some of the jitter, and a longer period must cover the rest.
        self.period_us += max(0, question.jitter_us - max(0, self._spare) * 1000 // self._rate)
        self._spare -= _ceil(question.jitter_us * self._rate, 1000)

    def run(self, period_us: int) -> int:
        shortfall = max(1, self._cost * 1000 - period_us * self._rate)
        return max(0, self._spare) * 1000 // shortfall + 1
