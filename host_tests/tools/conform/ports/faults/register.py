"""Each faulty port, with what the judge should make of it."""

from typing import NamedTuple


class Expected(NamedTuple):
    port: type
    scenario: str  # One that shows the mistake.
    rule: str
    most_lines: int  # In the dialogue, once cut down.


FAULTY = {}
AN_HOUR_OF_LINES = 9_000  # 18 s is 3,600 of the longest frames.


def breaks(rule, scenario, most_lines=8):
    def register(port):
        FAULTY[port.__name__] = Expected(port, scenario, rule, most_lines)
        return port

    return register
