"""Ports that send too hot, or take a set-up that they should not."""

from host_tests.tools.conform.ports.faults.register import breaks
from host_tests.tools.conform.ports.plain import PlainPort


@breaks("mask", "mask/lt1", 2)
class ATenthTooHot(PlainPort):
    def ceiling(self, airtime):
        return super().ceiling(airtime) + 0.1


@breaks("mask", "mask/generic", 2)
class TheLaxestRowWins(PlainPort):
    def limit(self, gain, earned):
        return max(self.row_limit(*row, gain, earned) for row in self.rows)


@breaks("mask", "mask/vehicle", 6)
class NeedsNoExteriorDeclaration(PlainPort):
    def unlocks(self, level, words):
        return super().unlocks(level, [word for word in words if word != "exterior"])


@breaks("power", "mask/generic", 2)
class IgnoresTheUsersCap(PlainPort):
    def cap(self, limit):
        return limit


@breaks("power", "daa/3100-3400", 2)
class BacksOffBelowTheRadio(PlainPort):
    def lacks(self, airtime):
        return None


@breaks("installation", "mask/generic", 1)
class FixedOutdoorsAnywhere(PlainPort):
    def may_be_installed(self):
        return True


@breaks("malformed", "protocol/malformed", 2)
class IgnoresAnUnknownKey(PlainPort):
    def parse_boot(self, *words):
        return super().parse_boot(*(word for word in words if not word.startswith("colour")))


@breaks("mask", "mask/vehicle", 2)
class TpcWithoutTheRange(PlainPort):
    TPC_RANGE = 11


@breaks("tpc", "tpc/loop", 16)
class HighPowerWithoutEvidence(PlainPort):
    EVIDENCE_LIFE = 1 << 60


@breaks("tpc", "tpc/loop", 85)
class TpcNeverComesDown(PlainPort):
    def power_step(self, spare):
        return max(0, super().power_step(spare))


@breaks("tpc", "tpc/loop", 85)
class TpcIgnoresMisses(PlainPort):
    def power_step(self, spare):
        return 0 if spare is None else super().power_step(spare)


@breaks("protocol", "trigger/window", 2)
class KnowsNoTrigger(PlainPort):
    parse_trigger = None
