"""The way from the air. However a reception ends, the receiver comes on again."""

from uwbgate.radios.errors import NoFrameError
from uwbgate.radios.status import FRAME, NOTHING
from uwbgate.units import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from uwbgate.radios.chip import Chip

_CHORES = const(4)  # The others each check a guard.
_LOOK_AT_CLOCK = const(0)
_LOOK_AT_STATE = const(2)
# A receiver can hang while it claims to listen, so one that hears nothing for this long is started
# afresh. It is no round figure, lest it keep meeting a peer's period.
_RENEWAL_MS = const(1_730)


class Receiver:
    def __init__(self, chip: "Chip") -> None:
        self._chip, self._clock = chip, chip.bus.clock
        self.has_frame = False  # Since the chip's clock last started.
        self._quality_is_kept = False
        self._seemed_idle = False
        self._since_ms = 0

    def receive(
        self, buffer: bytearray, began_ms: int, timeout_ms: int, listen: bool
    ) -> int | None:
        """Between two looks for a frame it does one small chore, so that none waits for long."""
        chip, bus, clock = self._chip, self._chip.bus, self._clock
        look, unload, check_guard = chip.status.reception, chip.inbox.unload, chip.guards.check_next
        fcs_bytes, chore = chip.setup.fcs_bytes, 0
        if not chip.listening:
            self._listen()
        while bus.powered:
            reception = look()
            if reception == FRAME:
                length = unload(buffer) - fcs_bytes
                chip.listening = self._quality_is_kept = False
                self.has_frame = True
                if listen:
                    self._listen_on()
                if length >= 0 and bus.powered:
                    return length if fcs_bytes else 0
            chore = (chore + 1) % _CHORES
            if reception != NOTHING:
                self._listen()
            elif timeout_ms and chore == _LOOK_AT_STATE:
                self._listen_if_idle()
                continue
            elif timeout_ms and chore != _LOOK_AT_CLOCK:
                check_guard()
                continue
            now_ms = clock.ticks_ms()
            if not 0 <= clock.ticks_diff(now_ms, self._since_ms) < _RENEWAL_MS:
                self._listen()
            if clock.ticks_diff(now_ms, began_ms) > timeout_ms or not timeout_ms:
                self._listen_if_idle()
                chip.verify()  # Or a dead chip would pass for a silent peer.
                break
        return None

    def keep_quality(self) -> None:
        """The chip holds the last frame's level and offset only until it listens or sleeps."""
        if self.has_frame and not self._quality_is_kept:
            self._chip.read_quality()
            self._quality_is_kept = self._chip.bus.powered

    def check_quality(self) -> None:
        self.check_frame()
        self.keep_quality()
        if not self._quality_is_kept:
            raise ValueError("the chip has been reset since its last frame came in")

    def check_frame(self) -> None:
        if not self.has_frame:
            raise NoFrameError("no frame has been received since the chip last started")

    def note_listening(self) -> None:
        self._chip.listening, self._seemed_idle = True, False
        self._since_ms = self._clock.ticks_ms()

    def _listen(self) -> None:
        chip = self._chip
        self.keep_quality()
        if chip.listening:
            chip.stop()
        chip.verify()
        self._listen_on()

    def _listen_on(self) -> None:
        """Straight after a frame it needs no new check: it is as if the receiver had stayed on."""
        chip = self._chip
        self.keep_quality()
        chip.status.clear()
        chip.bus.command(chip.LISTEN_ORDER)
        self.note_listening()

    def _listen_if_idle(self) -> None:
        """The chip is idle a moment before it flags a frame, so it must be found so twice."""
        seemed_idle, self._seemed_idle = self._seemed_idle, self._chip.is_idle()
        if seemed_idle and self._seemed_idle:
            self._listen()
