"""A sniffer's capture of IEEE 802.15.4 frames, in pcap or pcapng."""

from collections import Counter
from dataclasses import replace
from functools import cache, partial
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from uwbgate.radios.airtime import Phy
from uwbgate_tools.errors import InputError
from uwbgate_tools.logs.forms.packets import PacketError, Statistics, packets
from uwbgate_tools.logs.forms.wpan import Frame, source_address, unwrap
from uwbgate_tools.logs.frames import LATEST_NS, MS, US
from uwbgate_tools.logs.messages import counted
from uwbgate_tools.logs.recording import (
    DAMAGED,
    LONGEST_FRAME_NS,
    Recording,
    Rival,
    Senders,
    airtime_of_length_ns,
    constant_airtime_ns,
    phy_for_lengths,
)
from uwbgate_tools.logs.request import Request

_UWB_PAGE, _UWB_CHANNELS = 4, range(16)
_SAME_FRAME_NS = 5 * MS  # How far apart two sniffers on one computer may stamp a frame.


class _Heard(NamedTuple):
    time_ns: int  # The capture's, which a computer may have given it.
    airtime_ns: int
    sniffer: int
    is_flagged: bool  # As damaged.
    frame: Frame


def read(content: bytes, request: Request, assumptions: list[str]) -> Recording:
    request.refuse_all_but("sniffer capture", "phy", "sniffer", "restarts", "sort")
    statistics = Statistics()
    heard = _hear(content, statistics, request, assumptions)
    lost, rivals = statistics.lost.total(), list[Rival]()
    sniffers = Counter(one.sniffer for one in heard)
    if request.sniffer not in (None, "all"):
        chosen = _chosen_sniffer(sniffers, request)
        heard, lost = [one for one in heard if one.sniffer == chosen], statistics.lost[chosen]
        assumptions.append(f"Only interface {chosen} was read.")
    elif len(sniffers) > 1:
        heard = _merged(heard, assumptions)
        if request.sniffer is None:
            rivals = _rival_sniffers(heard, sniffers, request)

    starts_ns, watched_ns = _times_ns(heard, statistics, assumptions)
    senders = Senders()
    names = [""] * len(heard) if request.as_one_device else _sender_names(heard, assumptions)
    assumptions.append("The sniffer stamped each frame's start, and reported any that it missed.")
    return Recording(
        "sniffer capture",
        np.array(starts_ns, np.int64),
        np.array([one.airtime_ns for one in heard], np.int64),
        np.array([senders.number(name) for name in names], np.int64),
        senders.names,
        rivals=rivals,
        has_damaged_frames=DAMAGED in names,
        watched_ns=watched_ns,
        lost=lost,
        channels=_channels(heard, assumptions),
    )


def _hear(
    content: bytes, statistics: Statistics, request: Request, assumptions: list[str]
) -> list[_Heard]:
    constant_ns = constant_airtime_ns(request, assumptions)
    get_phy = cache(partial(phy_for_lengths, request.phy, assumptions))
    heard, timed, sp3 = [], 0, 0
    for number, packet in packets(content, statistics):
        try:
            frame = unwrap(packet)
            if constant_ns:
                airtime_ns = constant_ns
            elif frame.airtime_ns is not None:
                airtime_ns, timed = frame.airtime_ns, timed + 1
            elif packet.data == b"\0" and packet.length == 1:  # How a frame of no data is stored.
                airtime_ns, sp3 = _sp3_airtime_ns(get_phy()), sp3 + 1
            else:
                airtime_ns = airtime_of_length_ns(get_phy(), frame.length)
        except ValueError as error:
            raise PacketError(number, str(error)) from error
        latest_ns = max(abs(packet.time_ns), frame.start_ns or 0)
        if not (0 < airtime_ns <= LONGEST_FRAME_NS and latest_ns <= LATEST_NS):
            raise PacketError(number, "its times give a negative, zero or absurd duration")
        heard.append(_Heard(packet.time_ns, airtime_ns, packet.interface, packet.is_damaged, frame))
    if timed:
        assumptions.append(
            f"The sniffer's TAP header gives the whole of {counted(timed, 'frame')}."
        )
    if sp3:
        assumptions.append(f"Taken for SP3 frames: {counted(sp3, 'packet')} of one zero byte.")
    return heard


def _sp3_airtime_ns(phy: Phy) -> int:
    sp3 = Phy(
        "dw3000",
        prf_mhz=phy.prf_mhz,
        preamble=phy.preamble,
        sfd=phy.sfd,
        sts="sp3",
        sts_length=phy.sts_length or None,
    )
    return sp3.airtime_us(0) * US


def _chosen_sniffer(sniffers: Counter[int], request: Request) -> int:
    numbers = [str(number) for number in sorted(sniffers)]
    if request.sniffer not in numbers:
        raise InputError(
            f"--sniffer must be `all`, or an interface with packets: {', '.join(numbers[:24])}"
        )
    return int(request.sniffer)


def _merged(heard: list[_Heard], assumptions: list[str]) -> list[_Heard]:
    """Several sniffers' frames, with each counted once."""
    latest: dict[bytes, tuple[int, set[int]]] = {}  # When these bytes were heard, and by which.
    copies = set()
    for index in sorted(range(len(heard)), key=lambda index: heard[index].time_ns):
        one = heard[index]
        time_ns, sniffers = latest.get(one.frame.data, (0, {one.sniffer}))
        if one.sniffer not in sniffers and one.time_ns - time_ns <= _SAME_FRAME_NS:
            sniffers.add(one.sniffer)
            copies.add(index)
        else:
            latest[one.frame.data] = one.time_ns, {one.sniffer}
    assumptions.append(
        "The capture has several sniffers, which were taken to share one clock. "
        f"Not counted: {counted(len(copies), 'packet')} that another had just heard."
    )
    return [one for index, one in enumerate(heard) if index not in copies]


def _rival_sniffers(heard: list[_Heard], sniffers: Counter[int], request: Request) -> list[Rival]:
    """The busiest sniffer alone, if there is a sign that their clocks differ."""
    busiest = sniffers.most_common(1)[0][0]
    cure = f"add --sniffer {busiest} to read the busiest alone"

    def turns(order: list[_Heard]) -> int:
        return sum(1 for _ in groupby(one.sniffer for one in order))

    if turns(sorted(heard, key=lambda one: one.time_ns)) <= len(sniffers) < turns(heard) / 2:
        raise InputError(
            "its sniffers' packets alternate, but their times do not, so their clocks differ; "
            "shift one's times with `editcap -t`, or read one with --sniffer N"
        )
    if len({(one.sniffer, one.frame.data) for one in heard}) == len({o.frame.data for o in heard}):
        return []
    cause = "its sniffers heard the same bytes at other times, so their clocks may differ"
    cure += ", or --sniffer all if they share a clock"
    return [Rival(cause, cure, replace(request, sniffer=str(busiest)))]


def _times_ns(
    heard: list[_Heard], statistics: Statistics, assumptions: list[str]
) -> tuple[list[int], int]:
    """Each frame's start, all by one clock; and how long the capture lasted, if that is known."""
    starts_ns = [one.frame.start_ns for one in heard if one.frame.start_ns is not None]
    edges_ns = []
    if len(starts_ns) < len(heard) or len({one.sniffer for one in heard}) > 1:
        if starts_ns:
            assumptions.append(
                "Packet times were used, as the TAP start times do not all come from one clock."
            )
        starts_ns, edges_ns = [one.time_ns for one in heard], statistics.times_ns
    if not starts_ns or any(later < earlier for earlier, later in pairwise(starts_ns)):
        return starts_ns, 0
    # A start and an end that do not hold the packets between them are by another clock.
    if not (edges_ns and min(edges_ns) <= starts_ns[0] and starts_ns[-1] <= max(edges_ns)):
        edges_ns = starts_ns
    return starts_ns, min(max(edges_ns) - min(edges_ns), LATEST_NS)


def _sender_names(heard: list[_Heard], assumptions: list[str]) -> list[str]:
    """A damaged frame's address is believed only if a sound frame has it too."""
    # Many sniffers store zeros or a signal strength in place of the FCS.
    keeps_fcs = 10 * sum(bool(one.frame.fcs_matches) for one in heard) >= len(heard)
    damaged = [one.is_flagged or (keeps_fcs and one.frame.fcs_matches is False) for one in heard]
    names = [source_address(one.frame.data) for one in heard]
    sound = {name for name, is_damaged in zip(names, damaged, strict=True) if not is_damaged}
    if any(damaged):
        assumptions.append(f"Counted, though damaged: {counted(sum(damaged), 'frame')}.")
    return [name if name in sound else DAMAGED for name in names]


def _channels(heard: list[_Heard], assumptions: list[str]) -> tuple[int, ...]:
    stated = {one.frame.channel for one in heard if one.frame.channel}
    uwb = {(page, n) for page, n in stated if page == _UWB_PAGE and n in _UWB_CHANNELS}
    if others := stated - uwb:
        page, number = min(others)
        assumptions.append(
            f"The frames were taken for UWB, though the file says channel {number} of page {page}."
        )
    return tuple(sorted(number for _, number in uwb))
