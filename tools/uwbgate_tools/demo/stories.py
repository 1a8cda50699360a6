"""What happens in each technique's timeline. What the gate does about it is not written here."""

from dataclasses import dataclass

from uwbgate_tools.provenance import SOURCES
from uwbgate_tools.setups import Setup

_NOISE = -90


@dataclass(frozen=True)
class Event:
    at_s: float
    text: str
    value: float  # Of the story's quantity, from then on.
    reaches: float | None = None  # The quantity glides to this by the next event.


@dataclass(frozen=True)
class Story:
    title: str
    setup: Setup
    levels: tuple[float, float]  # The radio's lowest and wanted level, dBm/MHz.
    report: str  # How `device/scenes.py` tells the gate about the quantity.
    quantity: str
    length_s: int
    events: tuple[Event, ...]
    notes: tuple[str, ...] = ()

    def glides(self) -> bool:
        return any(event.reaches is not None for event in self.events)

    def script(self) -> list[tuple[float, float]]:
        """The corners of the quantity's curve: `(second, value)`."""
        ends_s = [event.at_s for event in self.events[1:]] + [self.length_s]
        corners = []
        for event, end_s in zip(self.events, ends_s, strict=True):
            last = event.value if event.reaches is None else event.reaches
            corners += [(event.at_s, event.value), (end_s, last)]
        return corners


def _press(at_s: int, text: str) -> tuple[Event, Event]:
    return Event(at_s, text, 1), Event(at_s + 0.005, "", 0)


STORIES = {
    "trigger": Story(
        "Trigger-before-transmit: the anchor in a car",
        Setup("vehicle-access", ("trigger", "ldc"), channel=9),
        levels=(-41.3, -41.3),
        report="trigger",
        quantity="Trigger",
        length_s=45,
        events=(
            Event(0, "the car is parked", 0),
            *_press(5, "the handle is pulled"),
            *_press(22, "a key polls it"),
            *_press(28, "the key polls again"),
        ),
        notes=(f"The window's length is a default ({SOURCES['trigger_window']}).",),
    ),
    "lbt": Story(
        "Listen before talk: a radar appears",
        Setup("material-contact", ("lbt",), band_mhz=(2900, 3400)),
        levels=(-50, -50),
        report="listening",
        quantity="Level heard\n(dBm/MHz)",
        length_s=45,
        events=(
            Event(0, "power-up, on a wall", _NOISE),
            Event(20, "a radar appears", 0),
            Event(25, "the radar is gone", _NOISE),
        ),
    ),
    "daa": Story(
        "Detect and avoid: another service comes closer",
        Setup("generic", ("daa",), channel=2),
        levels=(-70, -41.3),
        report="listening",
        quantity="Level heard\n(dBm)",
        length_s=40,
        events=(
            Event(0, "power-up", _NOISE),
            Event(10, "a terminal is heard far off", -50),
            Event(18, "it is close by", -30),
            Event(26, "it falls silent", _NOISE),
        ),
        notes=(f"Every threshold, time and zone is a default ({SOURCES['daa']}).",),
    ),
    "tpc": Story(
        "Transmit power control: a peer walks away",
        Setup("vehicle", ("tpc", "exterior"), channel=9),
        levels=(-70, -41.3),
        report="margin",
        quantity="Distance (m)",
        length_s=90,
        events=(
            Event(0, "the peer is near", 3),
            Event(10, "it walks away", 3, reaches=60),
            Event(45, "it stands far off", 60),
            Event(55, "it walks back", 60, reaches=10),
            Event(80, "it stops", 10),
        ),
        notes=("The link is a model: free-space loss, and no fading.",),
    ),
    "contact": Story(
        "Contact: a wall scanner is lifted",
        Setup("material-contact", channel=5),
        levels=(-41.3, -41.3),
        report="contact",
        quantity="Contact",
        length_s=20,
        events=(
            Event(0, "switched on in the air", 0),
            Event(4, "set on the wall", 1),
            Event(10, "lifted", 0),
            Event(14, "set down again", 1),
        ),
    ),
    "height": Story(
        "Height: an aircraft climbs and descends",
        Setup("aircraft", band_mhz=(7250, 7750)),
        levels=(-75, -41.3),
        report="height",
        quantity="Height (m)",
        length_s=100,
        events=(
            Event(0, "on the ground", 0),
            Event(15, "it climbs", 0, reaches=11_000),
            Event(45, "it cruises", 11_000),
            Event(60, "it descends", 11_000, reaches=0),
            Event(90, "it has landed", 0),
        ),
        notes=("The flight is sped up.",),
    ),
}
