"""Low duty cycle (LDC): four rules, over windows that slide. Each is kept by a small budget.

burst     No burst is longer than 5 ms.                                      `Burst`
second    On-time in any second is below 50 ms.                              `Window`
mean_off  In any second, 38 ms x bursts + on-time is at most 1 s.            the same `Window`
hour      On-time in any hour is below 18 s.                                 `Pace`, or `Hour`

A frame may go when no budget makes it wait, and is then booked in them all. A limit of 0 leaves
that rule out, which is how an application's own caps hold without LDC.
"""

from uwbgate.mitigations.burst import Burst
from uwbgate.mitigations.window import SECOND_US, Window
from uwbgate.units import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

    from uwbgate.interfaces import Budget

# A second over, since a delayed frame that is released early is booked before it is sent.
_HOUR_MS = const(3_601_000)
_BUCKETS = const(180)


def ldc_budgets(
    burst_us: int,
    second_us: int,
    hour_us: int,
    mean_off_us: int,
    mean_off_window_us: int,
    pace_depth_us: int,
    reserve_us: int = 0,
    disregard_us: int = 0,
    longer: "Callable[[int], int]" = int,
) -> list["Budget"]:
    """The budgets at power-up, which is time 0. They start closed.

    With no `pace_depth_us` the hour is kept in buckets, for a ledger to store. `longer` stretches
    a duration by the clock's error.
    """
    budgets: list[Budget] = []
    if disregard_us:
        from uwbgate.mitigations.disregard import Disregard

        budgets.append(Disregard(burst_us, disregard_us, longer))
    elif burst_us:
        budgets.append(Burst(burst_us))

    # The law says "below", so each limit is one less.
    bursts = 0  # The most that a window can hold, if a rule bounds that.
    if mean_off_us:
        windows_in_a_second = (SECOND_US + mean_off_window_us - 1) // mean_off_window_us
        bursts = (mean_off_window_us // mean_off_us + 3) * windows_in_a_second
    has_own_window = mean_off_window_us != SECOND_US
    if second_us:
        off_us = 0 if has_own_window else mean_off_us
        budgets.append(
            Window("second", SECOND_US, longer(SECOND_US), second_us - 1, off_us, bursts)
        )
    if mean_off_us and has_own_window:
        window_us = mean_off_window_us
        budgets.append(
            Window("mean_off", window_us, longer(window_us), window_us, mean_off_us, bursts)
        )

    if hour_us and pace_depth_us:
        from uwbgate.mitigations.pace import Pace

        budgets.append(Pace(hour_us - 1, longer(_HOUR_MS), pace_depth_us + reserve_us, reserve_us))
    elif hour_us:
        from uwbgate.mitigations.hour import Hour

        budgets.append(Hour(hour_us - 1, longer(_HOUR_MS), _BUCKETS, reserve_us))
    return budgets
