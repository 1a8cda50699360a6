"""Senders that take every microsecond on offer, so that a gate that forgot any breaks a limit."""

from host_tests.firmware.sender import HOUR_US, SECOND_US

SIZES_US = (5_000, 2_000, 700, 200, 50)


def take_all(sender, sizes_us=SIZES_US):
    """First as a part of the last burst, then in bursts of their own."""
    for gap_us in (0, sender.options.get("disregard_us", 0) + 10):
        for airtime_us in sizes_us:
            sender.wait(gap_us)
            for _ in range(30):  # More than any second allows.
                if not sender.offer(airtime_us):
                    break
                sender.wait(gap_us)


def long_frames(sender):
    for _ in range(4):
        take_all(sender)
        sender.wait(SECOND_US // 3)


def short_frames(sender):
    for _ in range(4):
        take_all(sender, (50,))
        sender.wait(SECOND_US // 3)


def frames_with_gaps(sender):
    """Under a disregard time, these gaps are on-time."""
    for _ in range(3):
        for _ in range(60):
            sender.offer(200)
            sender.wait(900)
        sender.wait(SECOND_US // 2)


WITHIN_SECONDS = (long_frames, short_frames, frames_with_gaps)


def whole_hour(sender):
    """The rest of this hour, and the start of the next."""
    for duration_us in (30 * SECOND_US, HOUR_US + 30 * SECOND_US):
        sender.be_greedy(5_000, duration_us, gap_us=5_000)
        take_all(sender)


def check_pace(sender):
    """A paced gate never gets ahead of an ideal bucket, which is tighter than the hour's limit."""
    hour_us = sender.options.get("hour_us", 18_000_000)
    depth_us = sender.options.get("pace_depth_us", max(hour_us // 180, 5_000))
    rate = (hour_us - depth_us) / HOUR_US
    credit_us, then_us = 0, 0
    for start_us, airtime_us in sender.frames:
        end_us = start_us + airtime_us
        # A frame is paid for when it is released, so its own time may spill from a full bucket.
        credit_us = min(depth_us + 100, credit_us + (end_us - then_us) * rate) - airtime_us
        then_us = end_us
        assert credit_us >= 0, f"the frame at {start_us} us had not been earned"


def check(sender):
    sender.audit()
    if sender.store is None:
        check_pace(sender)
