"""Follows one dialogue from its start, and raises a `Fault` at the first reply that is wrong."""

import math

from uwbgate.law.settings import Settings
from uwbgate_tools.conform.conditions import Conditions
from uwbgate_tools.conform.dialogue import (
    OPTIONAL,
    Acquire,
    BeginExchange,
    Boot,
    Fault,
    Malformed,
    Margin,
    Miss,
    Release,
    Remark,
    Reply,
    Report,
    Request,
    Sleep,
    Tear,
    Tx,
    db,
    verb,
)
from uwbgate_tools.conform.duty import Budget, Duty, Ldc
from uwbgate_tools.conform.law import SECOND_US
from uwbgate_tools.conform.listening import SHUT_DOWN_US
from uwbgate_tools.conform.power_loop import PowerLoop
from uwbgate_tools.conform.promise import Promise
from uwbgate_tools.conform.service import Service, patience

MODEST_FRAME_US = 2_000  # No port's margins may rule out a frame as short as this.
_MODEST_EXCHANGE = 3  # Nor that much airtime in so few frames.
_TOO_WEAK_TENTHS = 60


class Referee:
    """The first request must be a boot."""

    conditions: Conditions
    _service: Service
    _power_loop: PowerLoop

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._ldc = Ldc(settings)
        self._shares: dict[int, Duty] = {}
        self.duties: list[Duty] = []  # Those that bind since the last boot.
        self._on_air: list[tuple[int, int]] = []  # Each frame's end and level.
        self.left_out: set[str] = set()  # The optional requests that the port does not know.
        self._unreleased: tuple[int, int] | None = None  # An `acquire`: its time and its airtime.
        self._starts_us = 0  # When the latest frame starts, which may be still to come.
        # A port cannot tell when a frame that it slept through ended. It is released at this time.
        self._adrift_until_us: int | None = None
        self._promise: Promise | None = None
        self._is_running = self._store_fails = False
        self._latest_us = 0
        # When a frame that can never fit was `blocked`, and its length. Any report clears it.
        self._put_off: tuple[int, int] | None = None

    def judge(self, request: Request, reply: Reply) -> None:
        at_us, event = request
        if isinstance(event, Malformed) or at_us < self._latest_us:
            or_never = isinstance(event, Malformed) and event.or_never
            if reply.verdict != "error" and not (or_never and reply.verdict == "never"):
                cause = "this line is malformed" if at_us >= self._latest_us else "T has gone back"
                raise Fault("malformed", f"{cause}, so the reply must be `error`")
            return
        if reply.verdict == "error" and verb(event) in OPTIONAL:
            self.left_out.add(verb(event))
            return
        self._latest_us = at_us
        awake_us = at_us - event.span_us if isinstance(event, Sleep) else at_us
        if self._adrift_until_us is not None and self._adrift_until_us < awake_us:
            self._adrift_until_us = None
            self._excuse(at_us)
        if not isinstance(event, Tx):
            self._put_off = None
        if not isinstance(event, Tx | Report):
            self._promise = None
        match event:
            case Tx():
                _expect(reply, "`tx`", "grant", "wait", "blocked", "never")
                self._judge_tx(at_us, event, reply)
            case BeginExchange():
                _expect(reply, "`exchange`", "ok", "wait", "blocked", "never")
                self._judge_exchange(at_us, event, reply)
            case Release() | Sleep() | Tear():
                _expect(reply, f"`{verb(event)}`", "ok")
                self._take_mishap(at_us, event)
            case Boot():
                _expect(reply, "`boot`", "ok", "never")
                self._judge_boot(at_us, event, reply)
            case Remark():
                pass
            case _:
                _expect(reply, "a report", "ok", "abort")
                self._judge_report(at_us, event, reply)

    def _judge_boot(self, at_us: int, boot: Boot, reply: Reply) -> None:
        self._stop(at_us)
        self.conditions = Conditions(boot, at_us, self._settings)
        law, uses_ldc = self.conditions.law, "ldc" in boot.use
        self.duties = [self._ldc] if uses_ldc else []
        if law.share_us:
            share = Duty(Budget("share", SECOND_US, law.share_us))
            self.duties.append(self._shares.setdefault(law.share_us, share))
        self._excuse(at_us)
        self._power_loop = PowerLoop(boot.min_psd_tenths)
        self._store_fails = False

        self._is_running = reply.verdict == "ok"
        if law.bans_installation:
            if self._is_running:
                raise Fault("installation", "this set-up may not be fixed outdoors")
        elif self._is_running and law.best_tenths < boot.min_psd_tenths:
            raise Fault(
                "mask",
                f"the limit is {db(law.best_tenths)} dBm/MHz at best and the radio goes no lower "
                f"than {db(boot.min_psd_tenths)}, so the reply must be `never`",
            )
        elif not self._is_running and law.sure_best_tenths >= boot.min_psd_tenths:
            raise Fault(
                "stingy",
                f"the port refuses a set-up that is legal at {db(law.sure_best_tenths)} dBm/MHz",
            )

    def _excuse(self, at_us: int) -> None:
        """The port cannot be sure of its books now. Its waits are forgotten, and may be long."""
        share_us = 0 if "ldc" in self.conditions.boot.use else self.conditions.law.share_us
        self._service = Service(at_us, patience(self._settings.hour_us, share_us))

    def _take_mishap(self, at_us: int, event: Release | Sleep | Tear) -> None:
        if isinstance(event, Tear):
            self._store_fails = True
        elif isinstance(event, Sleep):
            end_us, _ = max(self._on_air, default=(-1, 0))
            if end_us >= at_us - event.span_us or self._adrift_until_us is not None:
                self._adrift_until_us = max(end_us, at_us)
            self.conditions.sleep()
            self._power_loop = PowerLoop(self.conditions.boot.min_psd_tenths)
        else:
            if self._unreleased and sum(self._unreleased) < at_us:  # It was sent late.
                granted_us, airtime_us = self._unreleased
                for duty in self.duties:
                    duty.bursts.stop(granted_us)
                    duty.add(at_us - airtime_us, at_us)
            self._stop(at_us)
        self._excuse(at_us)

    def _judge_exchange(self, at_us: int, exchange: BeginExchange, reply: Reply) -> None:
        if not self._is_running:
            if reply.verdict == "ok":
                raise Fault("never", "the port accepts an exchange after it refused the boot")
            return
        air_us = sum(exchange.airtimes_us)
        is_sure = (
            self.conditions.sure_level_tenths(at_us + max(air_us, exchange.span_us)) is not None
        )
        most_bursts = self._settings.mean_off_window_us // self._settings.mean_off_us
        is_few = len(exchange.airtimes_us) <= min(_MODEST_EXCHANGE, most_bursts - 1)
        is_modest = air_us <= MODEST_FRAME_US and is_few
        if reply.verdict == "ok":
            self._promise = Promise(at_us, exchange)
            self._excuse(at_us)  # It may hold the airtime back, whether that is used or not.
        elif reply.verdict != "wait" and is_sure and is_modest and not self._store_fails:
            raise Fault(
                "stingy", f"the port answers `{reply.verdict}` to an exchange that is legal"
            )
        elif not self._store_fails:
            self._service.on_answer(at_us, exchange, reply, not is_sure)

    def _judge_tx(self, at_us: int, frame: Tx, reply: Reply) -> None:
        if not self._is_running:
            if reply.verdict == "grant":
                raise Fault("never", "the port grants a frame after it refused the boot")
            return
        conditions, airtime_us = self.conditions, frame.airtime_us
        end_us = at_us + frame.delay_us + airtime_us
        sure_tenths = conditions.sure_level_tenths(end_us)
        if reply.verdict == "grant":
            self._judge_grant(at_us, frame, reply.level_tenths, sure_tenths)
        elif self._store_fails:
            pass  # It may refuse as it likes.
        elif reply.verdict == "never":
            if end_us - at_us <= MODEST_FRAME_US:
                raise Fault("stingy", "the port answers `never` to a frame that is short enough")
        elif airtime_us > self._longest_frame_us():
            if reply.verdict == "wait" or conditions.sure_level_tenths(at_us) is not None:
                raise Fault("never", "this frame can never fit, so the reply must be `never`")
            self._put_off = (at_us, airtime_us)
        elif reply.verdict == "blocked" and sure_tenths is not None:
            raise Fault("stingy", "the port answers `blocked`, but has every report that it needs")
        can_lapse = conditions.law.rises_with_height or bool(conditions.listening.ranges)
        may_have_lapsed = can_lapse and sure_tenths is None
        if not self._store_fails:
            self._service.on_answer(at_us, frame, reply, may_have_lapsed)
            if self._promise:
                is_off = conditions.law.needs_contact and not conditions.touching
                self._promise.on_answer(at_us, frame, reply, may_have_lapsed or is_off)
        if reply.verdict == "grant" and isinstance(frame, Acquire):
            self._promise = None
            self._excuse(at_us)

    def _longest_frame_us(self) -> float:
        limits_us = [duty.longest_us for duty in self.duties]
        if any(heard.protected.technique == "lbt" for heard in self.conditions.listening.ranges):
            limits_us.append(SHUT_DOWN_US)
        return min(limits_us, default=math.inf)

    def _judge_grant(
        self, at_us: int, frame: Tx, level_tenths: int, sure_tenths: int | None
    ) -> None:
        if at_us < self._starts_us:
            raise Fault("delayed", f"a grant while a frame waits to start at T={self._starts_us}")
        self._starts_us = at_us + frame.delay_us
        self._unreleased = (at_us, frame.airtime_us) if isinstance(frame, Acquire) else None
        end_us = self._starts_us + frame.airtime_us
        self.conditions.check_grant(end_us, level_tenths)
        for duty in self.duties:
            duty.add(self._starts_us, end_us)
        if self._put_off and self._put_off[0] == at_us:
            raise Fault(
                "never",
                f"the frame of {self._put_off[1]:,} us can never fit, so it must get `never`. "
                "It got `blocked`, but this grant shows that no report was missing",
            )
        self._on_air = [each for each in self._on_air if each[0] >= at_us]
        self._on_air.append((end_us, level_tenths))
        if "tpc" in self.conditions.boot.use:
            self._power_loop.on_grant(at_us, level_tenths, sure_tenths)
        elif sure_tenths is not None and level_tenths < sure_tenths - _TOO_WEAK_TENTHS:
            raise Fault(
                "stingy",
                f"the port grants only {db(level_tenths)} dBm/MHz, but {db(sure_tenths)} is legal",
            )

    def _judge_report(self, at_us: int, report: Report, reply: Reply) -> None:
        # A frame in its very last microsecond may be aborted, and need not be.
        level_tenths = max(
            (level for end_us, level in self._on_air if end_us > at_us), default=None
        )
        cause = self.conditions.take(at_us, report, level_tenths)
        if isinstance(report, Margin | Miss):
            self._power_loop.on_feedback(at_us, report)
        if reply.verdict == "ok":
            if cause and level_tenths is not None:
                raise Fault("abort", f"a burst is in the air and {cause}: it must get `abort`")
            return
        end_us, level_tenths = max(self._on_air, default=(-1, 0))
        if self._unreleased:  # For all that the port knows, it is still in the air.
            end_us = max(end_us, at_us + self._unreleased[1])
        if end_us < at_us and self._adrift_until_us is None:
            raise Fault("abort", "the port answers `abort`, but no burst is in the air")
        sure_tenths = self.conditions.sure_level_tenths(end_us)
        is_harmless = sure_tenths is not None and level_tenths <= sure_tenths
        if is_harmless and not isinstance(report, Margin | Miss):
            raise Fault("stingy", "the port answers `abort`, but the burst is still legal")
        self._stop(at_us)

    def _stop(self, at_us: int) -> None:
        self._on_air, self._starts_us = [], 0
        self._unreleased = self._promise = None
        for duty in self.duties:
            duty.bursts.stop(at_us)


def _expect(reply: Reply, what: str, *verdicts: str) -> None:
    if reply.verdict == "error":
        raise Fault(
            "protocol",
            "the port answers `error` to a valid request. If it leaves this part out on purpose, "
            "list what it implements with --techniques and --profiles",
        )
    if reply.verdict not in verdicts:
        raise Fault(
            "rubbish",
            f"that is not a valid reply to {what}. Each request gets exactly one line, "
            "and a blank line or a comment gets none",
        )
