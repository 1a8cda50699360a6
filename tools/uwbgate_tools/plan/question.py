"""Everything that the answer depends on."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from uwbgate import Gate
from uwbgate.law.overrides import override
from uwbgate.law.settings import Settings
from uwbgate.law.tuning import best_level, power_range
from uwbgate.testing import MemoryStore, VirtualClock
from uwbgate_tools.plan.exchange import Exchange
from uwbgate_tools.setups import Setup

DEFAULT_PSD = -41.3


@dataclass(frozen=True)
class Question:
    setup: Setup
    exchange: Exchange
    chips: tuple[str, ...]  # Those that the device may have.
    psd: float = DEFAULT_PSD
    min_psd: float | None = None
    overrides: dict[str, Any] = field(default_factory=dict)  # Keywords of `Gate`.
    jitter_us: int = 0  # How long after its even place an exchange may come.

    @cached_property
    def settings(self) -> Settings:
        settings = Settings()
        override(settings, self.overrides)
        return settings

    @cached_property
    def level_tenths(self) -> int | None:
        """The best level that the gate would grant. None if the radio cannot go low enough."""
        power_tenths = power_range(self.psd, self.min_psd)
        level_tenths, _ = best_level(self.setup.mask, power_tenths, *self.setup.band_khz)
        return level_tenths if level_tenths >= power_tenths[0] else None

    def gate(self, clock: VirtualClock, with_ledger: bool) -> Gate:
        """The firmware's gate, on a new device."""
        return Gate(
            self.setup.profile,
            channel=self.setup.channel,
            band=self.setup.band_mhz,
            use=self.setup.use,
            psd=self.psd,
            min_psd=self.min_psd,
            store=MemoryStore() if with_ledger else None,
            clock=clock,
            **self.overrides,
        )
