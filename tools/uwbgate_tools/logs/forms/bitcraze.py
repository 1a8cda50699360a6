"""The Bitcraze Loco sniffer: what it prints, and what its script writes."""

import re

import numpy as np

from uwbgate.radios.airtime import FCS_BYTES, Phy
from uwbgate_tools.logs.counters import CHIP_WRAP_DTU, dtu_as_ns
from uwbgate_tools.logs.messages import LineError, counted, quoted
from uwbgate_tools.logs.recording import (
    Recording,
    Senders,
    airtime_of_length_ns,
    constant_airtime_ns,
    phy_for_lengths,
)
from uwbgate_tools.logs.request import Request
from uwbgate_tools.logs.source import numbered_lines

_PAYLOAD = r"\s*(?P<payload>(?:[0-9a-f]{2})*)"
_PRINTED = re.compile(
    r"From (?P<sender>[0-9a-f]{2}) to [0-9a-f]{2} @(?P<ticks>[0-9a-f]{1,10}):" + _PAYLOAD + "$",
    re.IGNORECASE,
)
_CSV = re.compile(
    r"^0x(?P<ticks>[0-9a-f]{1,10})\s*[,;]\s*(?P<sender>[0-9]{1,3})\s*[,;]\s*[0-9]{1,3}\s*[,;]"
    + _PAYLOAD
    + "$",
    re.IGNORECASE,
)
_HUMAN = re.compile(
    r"@(?P<ticks>[0-9a-f]{1,10}) from (?P<sender>[0-9]{1,3}) to [0-9]{1,3}:" + _PAYLOAD + "$",
    re.IGNORECASE,
)
_DAMAGED = re.compile("From [0-9a-f]+ to|^0x|@[0-9a-f]+:", re.IGNORECASE)
_LOST = "out of sync!"
_HEADER_BYTES = 21


def _frame(line: str) -> re.Match[str] | None:
    return _PRINTED.search(line) or _HUMAN.search(line) or _CSV.search(line)


def is_bitcraze(lines: list[str]) -> bool:
    return any(map(_frame, lines))


def read(text: bytes, request: Request, assumptions: list[str]) -> Recording:
    request.refuse_all_but("Bitcraze log", "phy")
    constant_ns = constant_airtime_ns(request, assumptions)
    phy = request.phy or Phy("dw1000")  # The Loco firmware's own settings.
    if not constant_ns:
        phy_for_lengths(phy, assumptions)
    senders, banner, lost, ticks = Senders(), 0, 0, 0
    rows: list[tuple[int, int, int]] = []
    for number, line in numbered_lines(text):
        if line.casefold() == _LOST:
            lost += 1
            continue
        found = _frame(line)
        if not found:
            if rows or _DAMAGED.search(line):
                raise LineError(number, f"{quoted(line)} is not a frame as the sniffer prints it")
            banner += 1
            continue
        ticks += (int(found["ticks"], 16) - ticks) % CHIP_WRAP_DTU
        length = len(found["payload"]) // 2 + _HEADER_BYTES + FCS_BYTES
        try:
            airtime_ns = constant_ns or airtime_of_length_ns(phy, length)
        except ValueError as error:
            raise LineError(number, str(error)) from error
        sender = senders.number(str(int(found["sender"], 16 if found.re is _PRINTED else 10)))
        rows.append((ticks, airtime_ns, sender))
    if banner:
        assumptions.append(f"Not read: {counted(banner, 'line')} before the first frame.")
    assumptions.append(
        "The lines are in order and under 17.2 s apart, after which the sniffer's clock wraps."
    )
    starts_dtu, airtimes_ns, numbers = np.array(rows, np.int64).T
    starts_ns = dtu_as_ns(starts_dtu)
    return Recording("Bitcraze log", starts_ns, airtimes_ns, numbers, senders.names, lost=lost)
