"""One technique's story, played against the real firmware, as a table and a picture."""

import argparse
import json
from bisect import bisect_right
from dataclasses import asdict, dataclass
from itertools import groupby
from pathlib import Path

from matplotlib.figure import Figure

from uwbgate_tools.audit.plots import LIMIT, TRACE
from uwbgate_tools.demo.stories import STORIES, Story
from uwbgate_tools.device.scenes import FRAME_PERIOD_MS, play
from uwbgate_tools.virtual.interpreter import announce
from uwbgate_tools.virtual.jobs import gate_keywords, run_job

# A frame's time in ms, and its level in tenths of a dBm/MHz or the reason for its refusal.
Answer = tuple[int, int | str]


@dataclass(frozen=True)
class Stretch:
    """Frames in a row that met the same fate, with no event among them."""

    from_s: float
    to_s: float
    event: str
    refused: str | None
    levels: tuple[float, ...]  # Each level used, in turn.

    def fate(self) -> str:
        if self.refused:
            return f"refuses ({self.refused})"
        first, last = self.levels[0], self.levels[-1]
        return f"sends at {first}" + (f", going to {last}" if last != first else "") + " dBm/MHz"


def run(args: argparse.Namespace) -> int:
    story = STORIES[args.technique]
    answers, interpreter = play_story(story, micropython=True)
    stretches = _stretches(story, answers)
    _draw(story, answers, stretches, args.out)

    if args.json:
        announce(interpreter)
        report = {
            "interpreter": interpreter,
            "timeline": [asdict(stretch) for stretch in stretches],
            "picture": str(args.out),
            "notes": story.notes,
        }
        print(json.dumps(report))
        return 0
    print(f"{story.title}.\nSet-up: {story.setup}; a frame is offered every {FRAME_PERIOD_MS} ms.")
    print(f"The firmware ran on {interpreter}.\n")
    print(f"{'from':>7}  {'what happens':29} the gate")
    for stretch in stretches:
        print(f"{stretch.from_s:5.1f} s  {stretch.event:29} {stretch.fate()}")
    print("", *story.notes, f"Picture: {args.out}", sep="\n")
    return 0


def play_story(story: Story, *, micropython: bool) -> tuple[list[Answer], str]:
    """The gate's answer to each frame, and the interpreter that gave them."""
    lowest, wanted = story.levels
    scene = {
        "gate": {**gate_keywords(story.setup), "psd": wanted, "min_psd": lowest},
        "band_khz": story.setup.band_khz,
        "report": story.report,
        "script": story.script(),
    }
    outcome = run_job(play, scene, micropython=micropython)
    lines = (line.split() for line in outcome.sink.decode().splitlines())
    answers = [(int(at_ms), fate if fate.isidentifier() else int(fate)) for at_ms, fate in lines]
    return answers, outcome.interpreter


def _stretches(story: Story, answers: list[Answer]) -> list[Stretch]:
    told = [event for event in story.events if event.text]

    def kind(answer: Answer) -> tuple[int, int | str | None]:
        at_ms, fate = answer
        index = bisect_right(told, at_ms / 1000, key=lambda event: event.at_s) - 1
        # A level that follows a moving quantity would take a row for each step.
        follows = isinstance(fate, int) and story.glides()
        return index, None if follows else fate

    stretches, last_index = [], None
    for (index, _), group in groupby(answers, kind):
        times_ms, fates = zip(*group, strict=True)
        refused = fates[0] if isinstance(fates[0], str) else None
        levels = () if refused else tuple(tenths / 10 for tenths, _ in groupby(fates))
        event = told[index].text if index != last_index else ""
        to_s = (times_ms[-1] + FRAME_PERIOD_MS) / 1000
        stretches.append(Stretch(times_ms[0] / 1000, to_s, event, refused, levels))
        last_index = index
    return stretches


def _draw(story: Story, answers: list[Answer], stretches: list[Stretch], path: Path) -> None:
    figure = Figure(figsize=(9, 4.8), layout="constrained")
    world, air = figure.subplots(2, sharex=True)
    figure.suptitle(story.title)

    times_s, values = zip(*story.script(), strict=True)
    world.plot(times_s, values, color="#555555")
    world.set(ylabel=story.quantity, xlim=(0, story.length_s))
    if set(values) == {0, 1}:
        world.set_yticks((0, 1), ("no", "yes"))
    for stretch in stretches:
        if stretch.event:
            world.annotate(
                stretch.event,
                (stretch.from_s, 1),
                xycoords=("data", "axes fraction"),
                xytext=(2, 4),
                textcoords="offset points",
                fontsize="small",
                rotation=12,
            )
            for axes in (world, air):
                axes.axvline(stretch.from_s, color="#bbbbbb", lw=0.8, ls=":", zorder=0)
        if stretch.refused:
            air.axvspan(stretch.from_s, stretch.to_s, color=LIMIT, alpha=0.12, lw=0)
            middle = ((stretch.from_s + stretch.to_s) / 2, 0.45)
            label = f"refused:\n{stretch.refused}"
            air.annotate(
                label, middle, xycoords=("data", "axes fraction"), ha="center", color=LIMIT
            )

    sent = [(at_ms / 1000, fate / 10) for at_ms, fate in answers if isinstance(fate, int)]
    air.plot([at_s for at_s, _ in sent], [level for _, level in sent], ".", ms=3, color=TRACE)
    lowest, wanted = story.levels
    air.set(xlabel="Time (s)", ylabel="Frames sent\n(dBm/MHz)", ylim=(lowest - 5, wanted + 3))
    for axes in (world, air):
        axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, dpi=100)
