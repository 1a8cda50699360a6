"""How much of the hour's 18 s a greedy sender gets: `python benchmarks/efficiency.py`.

Time is virtual, so the figures are the same on any machine.
"""

from uwbgate import Gate
from uwbgate.testing import MemoryStore, VirtualClock

HOURS = 4
HOUR_US = 3_600_000_000
BUDGET_US = 18_000_000
LONGEST_NAP_MS = 20_000


def sent_us(airtime_us: int, store: MemoryStore | None, uptime_us: int) -> int:
    """By one boot of a device whose clock is 100 ppm slow."""
    clock, total_us = VirtualClock(ppm=-100), 0
    gate = Gate("generic", channel=2, use=("ldc",), store=store, clock=clock)
    while clock.true_us + airtime_us <= uptime_us:
        if gate.acquire(airtime_us):
            clock.advance(airtime_us)
            gate.release()
            clock.advance(10)
            total_us += airtime_us
        else:
            clock.advance(min(gate.wait_ms or 1, LONGEST_NAP_MS) * 1000)
    return total_us


def main() -> None:
    print(f"Share of the 18 s an hour that a greedy sender gets, over {HOURS} hours")
    for what, has_ledger, boots in (
        ("paced", False, 1),
        ("ledger", True, 1),
        ("ledger, power cut every ten minutes", True, HOURS * 6),
    ):
        for airtime_us in (200, 5_000):
            store = MemoryStore() if has_ledger else None
            total_us = sum(
                sent_us(airtime_us, store, HOURS * HOUR_US // boots) for _ in range(boots)
            )
            label = f"{what}: frames of {airtime_us} us"
            print(f"  {label:58}{total_us / HOURS / BUDGET_US:9.1%}")


if __name__ == "__main__":
    main()
