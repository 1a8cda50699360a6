"""The law as data: one module a table, so that a device loads only its own.

Each module has:

SOURCE    where the table stands.
IMPOSES   what holds without a `use` word: "contact" or "height" (an interlock), and
          "fixed-outdoor" where such an installation is allowed.
SHARE_US  the most on-time in any second, in every band; 0 for no such rule.
ROWS      rising ranges `(previous top, top]`, each as
          (top in kHz, mean limit, peak limit, options, notes).

Mean limits are tenths of a dBm/MHz e.i.r.p., and peak limits tenths of a dBm in 50 MHz. An option
is (mean limit, peak limit, the words that together unlock it). The notes are:

"height"            the mean limit is that for 1,000 m and below, and rises with height.
"tenth"             at most 10 % of any second.
"no-fixed-outdoor"  no fixed outdoor installation.
"total-5", "total-10", "total-65"
                    total radiated PSD 5 or 10 dB below the limit, or below -65 dBm/MHz.

A row of the law is split wherever an option or a note covers only a part of it.
"""

from uwbgate.errors import SetupError
from uwbgate.units import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from uwbgate.interfaces import Profile

NAMES = (
    "generic",
    "lt1",
    "vehicle",
    "vehicle-access",
    "aircraft",
    "material-contact",
    "material-noncontact",
    "indoor-enhanced",
    "fixed-outdoor",
    "vehicle-other",
    "vehicle-station",
)
TOP_KHZ = 1_000_000_000  # Stands for "and above".


def load(name: str) -> "Profile":
    if name not in NAMES:
        raise SetupError("unknown profile {!r}; choose from {}".format(name, ", ".join(NAMES)))
    module = "uwbgate.profiles." + name.replace("-", "_")
    profile: Profile = __import__(module, None, None, ("ROWS",))
    return profile
