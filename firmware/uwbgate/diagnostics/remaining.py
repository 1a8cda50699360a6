"""What is left of the budgets with these names. Once loaded, it allocates nothing."""

from uwbgate.units import FAR_AHEAD

TYPE_CHECKING = False
if TYPE_CHECKING:
    from uwbgate.parts import Parts


def is_limited(parts: "Parts", names: tuple[str, str]) -> bool:
    for budget in parts.budgets:  # noqa: SIM110 (a generator would allocate)
        if budget.name in names:
            return True
    return False


def least_us(parts: "Parts", now_us: int, names: tuple[str, str]) -> int:
    least = FAR_AHEAD
    for budget in parts.budgets:
        if budget.name in names:
            least = min(least, budget.unspent_us(now_us))
    return least
