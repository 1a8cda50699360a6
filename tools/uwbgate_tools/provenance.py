"""Where each legal number comes from, in the words that the commands print."""

from dataclasses import dataclass
from typing import Literal

Grade = Literal["decision", "national", "secondary", "unconfirmed", "our reading"]


@dataclass(frozen=True)
class Source:
    grade: Grade
    text: str

    def __str__(self) -> str:
        return f"{'UNCONFIRMED' if self.grade == 'unconfirmed' else self.grade}: {self.text}"


_UK_AND_NORWAY = "UK SI 2009/2517, regulations 7(2) and 11(2); Norway's fribruksforskriften, 31(2)"
_RECALLED = "recalled, with no text seen"

SOURCES = {
    "burst": Source("national", _UK_AND_NORWAY),
    "second": Source("national", _UK_AND_NORWAY),
    "hour": Source("national", _UK_AND_NORWAY),
    "mean_off": Source("secondary", "public notes on ETSI EN 302 065-3-1 V3.2.1, table 8"),
    "mean_off_window": Source("unconfirmed", _RECALLED),
    "trigger": Source("decision", "Annex section 3"),
    "trigger_window": Source("unconfirmed", _RECALLED),
    "exterior": Source("decision", "Annex section 3, note 4"),
    "tpc_range": Source("national", "UK SI 2009/2517, regulations 10(b) and 11(3)"),
    "daa": Source("unconfirmed", "recalled from ECC/DEC/(06)04 and ETSI TS 102 754, no text seen"),
    "lbt": Source("decision", "Annex section 5.3, the LBT table and the paragraph after it"),
    "lbt_mobile": Source("national", "Norway's fribruksforskriften, section 33"),
    "notch": Source("decision", "Annex section 4"),
    "height": Source("decision", "Annex section 4, notes 2 and 3"),
    "height_life": Source("our reading", "a height that is unknown or stale earns nothing"),
    "contact": Source("decision", "Annex section 5.1"),
    "note_2": Source("decision", "Annex section 5, note 2"),
    "note_3": Source("decision", "Annex section 5, note 3"),
    "note_4": Source("decision", "Annex section 5, note 4"),
    "note_5": Source("decision", "Annex section 5, note 5"),
    "article_3": Source("decision", "Article 3"),
    "amendment": Source(
        "national",
        "Latvia's regulation 3/2023, annex 3, point 11; the annex of 2024/1467 itself was not seen",
    ),
}
