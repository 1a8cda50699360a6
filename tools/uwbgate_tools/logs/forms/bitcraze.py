"""The Bitcraze Loco sniffer: what it prints, and the CSV that its script writes."""

import re

import numpy as np

from uwbgate.radios.airtime import FCS_BYTES, Phy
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
_DAMAGED = re.compile("From .. to|^0x|@[0-9a-f]+:", re.IGNORECASE)
_HEADER_BYTES = 21
_WRAP_TICKS = 2**40
_NS, _TICKS = 625, 39_936  # So many ticks of 1 / (499.2 MHz x 128) make so many nanoseconds.


def is_bitcraze(lines: list[str]) -> bool:
    return any(_PRINTED.search(line) or _CSV.search(line) for line in lines)


def read(text: bytes, request: Request, assumptions: list[str]) -> Recording:
    request.refuse_all_but("Bitcraze log", "phy")
    constant_ns = constant_airtime_ns(request, assumptions)
    phy = request.phy or Phy("dw1000")  # The Loco firmware's own settings.
    if not constant_ns:
        phy_for_lengths(phy, assumptions)
    senders, banner, ticks = Senders(), 0, 0
    rows: list[tuple[int, int, int]] = []
    for number, line in numbered_lines(text):
        found = _PRINTED.search(line) or _CSV.search(line)
        if not found:
            if rows or _DAMAGED.search(line):
                raise LineError(number, f"{quoted(line)} is not a frame as the sniffer prints it")
            banner += 1
            continue
        ticks += (int(found["ticks"], 16) - ticks) % _WRAP_TICKS
        length = len(found["payload"]) // 2 + _HEADER_BYTES + FCS_BYTES
        try:
            airtime_ns = constant_ns or airtime_of_length_ns(phy, length)
        except ValueError as error:
            raise LineError(number, str(error)) from error
        sender = senders.number(str(int(found["sender"], 16 if found.re is _PRINTED else 10)))
        rows.append((ticks * _NS // _TICKS, airtime_ns, sender))
    if banner:
        assumptions.append(f"Not read: {counted(banner, 'line')} before the first frame.")
    assumptions.append(
        "The lines are in order and under 17.2 s apart, after which the sniffer's clock wraps."
    )
    starts_ns, airtimes_ns, numbers = np.array(rows, np.int64).T
    return Recording("Bitcraze log", starts_ns, airtimes_ns, numbers, senders.names)
