"""The machines of one gate, as `assembly` builds them, and what is known of its set-up."""

from uwbgate.units import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from uwbgate.events.reports import Reports
    from uwbgate.interfaces import Budget, Store
    from uwbgate.mitigations.disregard import Disregard
    from uwbgate.restarts.ledger import Ledger
    from uwbgate.timeline import Timeline


class Parts:
    setup: "tuple[Any, ...]"  # The arguments of `Rules`, which a change of band needs again.
    timeline: "Timeline"
    budgets: list["Budget"]
    ledger: "Ledger | None"  # These two are among the budgets.
    disregard: "Disregard | None"
    reports: "Reports | None"  # It holds the permits.
    channel: int | None
    band_khz: tuple[int, int]
    tenths: int  # The level as things stood when that band was taken up.
    snapshot: "Store | None"
    resumed: str | None  # What became of the snapshot.
    unused: list[str]
    unconfirmed: list[str]
