"""Asks `uwbgate plan`, and then ranges through the real gate to see whether it told the truth."""

import argparse
import contextlib
import io
import json
import shlex
from functools import cache
from typing import NamedTuple

from uwbgate import Gate
from uwbgate.testing import MemoryStore, VirtualClock
from uwbgate_tools.cli import main
from uwbgate_tools.commands.plan import add_arguments

SECOND_US = 1_000_000
OVER_AN_HOUR_US = 3_700 * SECOND_US
MODES = ("ledger", "paced")
_KEYWORDS = ("psd", "min_psd", "disregard_us", "pace_depth_us", "clock_ppm", "mean_off_window_us")


class Refusal(NamedTuple):
    rule: str
    exchanges: int  # That went before it.


@cache
def plan(flags):
    with contextlib.redirect_stdout(io.StringIO()) as out:
        status = main(["plan", "--json", *shlex.split(flags)])
    answer = json.loads(out.getvalue())
    assert status == (0 if answer["fits"] else 1)
    return answer


class Tag:
    """A device built from the same flags, that meets every condition but those of time."""

    def __init__(self, flags, mode):
        parser = argparse.ArgumentParser()
        add_arguments(parser)
        args = parser.parse_args(shlex.split(flags))
        self.answer = plan(flags)[mode]
        self.exchange = plan(flags)["exchange"]
        self.clock = VirtualClock()
        self.gate = Gate(
            args.profile,
            channel=args.channel,
            band=args.band and tuple(map(float, args.band.split("-"))),
            use=[word for word in ",".join(args.use).split(",") if word],
            store=MemoryStore() if mode == "ledger" else None,
            clock=self.clock,
            **{name: value for name in _KEYWORDS if (value := getattr(args, name)) is not None},
        )
        self.gate.report_contact(True)

    def begin(self):
        self.gate.trigger()
        return self.gate.begin_exchange(self.exchange["airtimes_us"], self.exchange["span_us"])

    def wake(self):
        """Wait no longer than the gate asks, so that a paced bucket is as empty as can be."""
        if not self.begin():
            self.clock.advance((self.gate.wait_ms + 2) * 1000)
        return self

    def rest(self):
        self.clock.advance(max(self.answer["rest_us"] or 0, 11 * SECOND_US))
        return self

    def range(self, period_us, duration_us, whole=True, late_us=lambda count: 0):
        """The first refusal, if any. Unless `whole`, each frame is asked for on its own."""
        clock, gate, first_us = self.clock, self.gate, self.clock.true_us
        for count in range(duration_us // period_us + 2):
            start_us = first_us + count * period_us + late_us(count)
            if start_us <= clock.true_us - self.exchange["gap_us"] and count:
                return Refusal("air", count)
            clock.true_us = start_us
            if whole and not self.begin():
                return Refusal(gate.reason, count)
            for airtime_us in self.exchange["airtimes_us"]:
                if not gate.acquire(airtime_us):
                    return Refusal(gate.reason, count)
                clock.advance(airtime_us)
                gate.release()
                clock.advance(self.exchange["gap_us"])
        return None


def check_sustained(flags, mode, rule):
    """The planned rate lasts over an hour, and up to 1 % more is refused for the named rule."""
    tag = Tag(flags, mode)
    period_us = tag.answer["sustained"]["period_us"]
    assert tag.answer["sustained"]["rule"] == rule
    assert tag.wake().range(period_us, OVER_AN_HOUR_US) is None
    # Not so much faster that the next rule, which may be close behind, would refuse first.
    faster_us = max(period_us * 99 // 100, tag.answer["rules"][1]["period_us"])
    assert Tag(flags, mode).wake().range(faster_us, OVER_AN_HOUR_US).rule == rule
