"""Does a TPC loop follow its feedback? Any step, speed and target will do, if it moves at all."""

from uwbgate_tools.conform.dialogue import Fault, Margin, Miss, db

FRAMES_TO_MOVE = 40
AMPLE_MARGIN_TENTHS = 150
_MOVE_TENTHS = 10
_NEAR_END_TENTHS = 30  # A radio's steps may keep it this far from either end of its range.
_LONGEST_PAUSE_US = 10_000_000


class PowerLoop:
    def __init__(self, lowest_tenths: int) -> None:
        self._lowest_tenths = lowest_tenths
        self._awaits_feedback = False
        self._feedback_us = 0
        # The run of frames whose feedback all points one way: 1 for up, -1 for down.
        self._direction = self._frames = self._from_tenths = 0

    def on_feedback(self, at_us: int, feedback: Margin | Miss) -> None:
        direction = 0
        if isinstance(feedback, Miss) or feedback.tenths < 0:
            direction = 1
        elif feedback.tenths >= AMPLE_MARGIN_TENTHS:
            direction = -1
        if direction != self._direction or not self._awaits_feedback:
            self._direction, self._frames = direction, 0
        self._awaits_feedback, self._feedback_us = False, at_us

    def on_grant(self, at_us: int, level_tenths: int, top_tenths: int | None) -> None:
        end_tenths = top_tenths if self._direction > 0 else self._lowest_tenths
        if (
            not self._frames
            or self._awaits_feedback
            or at_us - self._feedback_us > _LONGEST_PAUSE_US
            or end_tenths is None
            or (end_tenths - level_tenths) * self._direction <= _NEAR_END_TENTHS
            or (level_tenths - self._from_tenths) * self._direction >= _MOVE_TENTHS
        ):
            self._frames, self._from_tenths = 0, level_tenths
        self._frames += 1
        self._awaits_feedback = True
        if self._frames > FRAMES_TO_MOVE:
            cause = "were missed or heard too faintly"
            if self._direction < 0:
                cause = f"had {db(AMPLE_MARGIN_TENTHS)} dB or more to spare"
            raise Fault(
                "tpc",
                f"the level is still {db(level_tenths)} dBm/MHz "
                f"after {FRAMES_TO_MOVE} frames in a row that {cause}",
            )
