"""The lines of `docs/porting.md`: requests to write, replies to read, and what can be wrong."""

import math
import re
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from uwbgate.law.advice import decimal

DEFAULT_PSD_TENTHS = -413
# A port that answers `error` to one of these requests is judged without it.
OPTIONAL = ("ack", "acquire", "release", "delayed", "exchange", "sleep", "tear")


class Fault(Exception):
    """The port broke `rule`."""

    def __init__(self, rule: str, message: str) -> None:
        super().__init__(message)
        self.rule = rule


def db(tenths: int) -> str:
    return f"{tenths / 10:.1f}"


def mhz(range_khz: tuple[int, int]) -> str:
    return "-".join(decimal(khz, 1000) for khz in range_khz)


@dataclass(frozen=True)
class Boot:
    profile: str
    band_khz: tuple[int, int]
    use: tuple[str, ...] = ()
    channel: int | None = None  # How the band is named, if by a number.
    psd_tenths: int = DEFAULT_PSD_TENTHS
    min_psd_tenths: int = DEFAULT_PSD_TENTHS
    store: bool = False
    ticks: int = 0
    ppm: int = 0

    def __str__(self) -> str:
        keys = {
            "profile": self.profile,
            "band": self.channel is None and mhz(self.band_khz),
            "channel": self.channel,
            "use": ",".join(self.use),
            "psd": self.psd_tenths != DEFAULT_PSD_TENTHS and db(self.psd_tenths),
            "min_psd": self.min_psd_tenths != self.psd_tenths and db(self.min_psd_tenths),
            "store": self.store and "yes",
            "ticks": self.ticks,
            "ppm": self.ppm,
        }
        return "boot " + " ".join(f"{key}={value}" for key, value in keys.items() if value)


@dataclass(frozen=True)
class Tx:
    airtime_us: int
    delay_us: int = 0

    def __str__(self) -> str:
        if self.delay_us:
            return f"delayed {self.airtime_us} {self.delay_us}"
        return f"tx {self.airtime_us}"


@dataclass(frozen=True)
class Acquire(Tx):
    """A frame that only a `Release` releases."""

    def __str__(self) -> str:
        return f"acquire {self.airtime_us}"


@dataclass(frozen=True)
class Release:
    def __str__(self) -> str:
        return "release"


@dataclass(frozen=True)
class BeginExchange:
    airtimes_us: tuple[int, ...]
    span_us: int

    def __str__(self) -> str:
        return f"exchange {','.join(map(str, self.airtimes_us))} {self.span_us}"


@dataclass(frozen=True)
class Sleep:
    span_us: int
    reported_ms: int

    def __str__(self) -> str:
        return f"sleep {self.span_us} {self.reported_ms}"


@dataclass(frozen=True)
class Tear:
    kept_bytes: int

    def __str__(self) -> str:
        return f"tear {self.kept_bytes}"


@dataclass(frozen=True)
class Sense:
    range_khz: tuple[int, int]
    level_tenths: int
    span_us: int

    def __str__(self) -> str:
        return f"sense {mhz(self.range_khz)} {db(self.level_tenths)} {self.span_us}"


@dataclass(frozen=True)
class Trigger:
    def __str__(self) -> str:
        return "trigger"


@dataclass(frozen=True)
class Ack:
    def __str__(self) -> str:
        return "ack"


@dataclass(frozen=True)
class Contact:
    touching: bool

    def __str__(self) -> str:
        return f"contact {self.touching:d}"


@dataclass(frozen=True)
class Height:
    metres: int

    def __str__(self) -> str:
        return f"height {self.metres}"


@dataclass(frozen=True)
class Margin:
    tenths: int

    def __str__(self) -> str:
        return f"margin {db(self.tenths)}"


@dataclass(frozen=True)
class Miss:
    def __str__(self) -> str:
        return "miss"


@dataclass(frozen=True)
class Malformed:
    """Words that the port must not act on. `or_never`: that is as good an answer as `error`."""

    text: str
    or_never: bool = False

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True)
class Remark:
    """A whole line that gets no reply."""

    text: str


Report = Sense | Trigger | Ack | Contact | Height | Margin | Miss
Event = Boot | Tx | Release | BeginExchange | Sleep | Tear | Report | Malformed | Remark


def verb(event: Event) -> str:
    return str(event).partition(" ")[0]


class Request(NamedTuple):
    at_us: int
    event: Event

    def __str__(self) -> str:
        return self.event.text if isinstance(self.event, Remark) else f"{self.at_us} {self.event}"


class Exchange(NamedTuple):
    request: Request
    reply: str | None  # None if there was none.


class Reply(NamedTuple):
    verdict: str  # The first word, but "grant" for an `ok` with a level.
    level_tenths: int = 0
    wait_ms: int = 0


_REPLY = re.compile(
    r"(?P<bare>ok|abort)"
    r"|ok\s+(?P<level>[-+]?\d{1,4}(?:\.\d{1,20})?)"
    r"|wait\s+(?P<wait>-?\d{1,20})\s+\S.*"
    r"|(?P<worded>blocked|never|error)\s+\S.*",
    re.ASCII,
)


def parse_reply(line: str) -> Reply:
    match = _REPLY.fullmatch(line)
    if not match:
        raise Fault(
            "rubbish",
            f"{line[:60]!a} is not a reply. The replies are `ok`, `ok PSD`, `wait MS REASON`, "
            "`blocked REASON`, `never REASON`, `abort` and `error MESSAGE`; "
            "anything else belongs on standard error",
        )
    if match["level"]:
        return Reply("grant", level_tenths=math.ceil(Decimal(match["level"]) * 10))
    if match["wait"]:
        return Reply("wait", wait_ms=int(match["wait"]))
    return Reply(match["bare"] or match["worded"])
