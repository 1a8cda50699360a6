"""`uwbgate conform -- COMMAND...`: judge a port that speaks the line protocol."""

import argparse
import json
from pathlib import Path

from tqdm import tqdm

from uwbgate import SetupError, profiles
from uwbgate.law.overrides import override
from uwbgate.law.settings import Settings
from uwbgate_tools.conform import report
from uwbgate_tools.conform.claims import TECHNIQUES, Claims
from uwbgate_tools.conform.port import ProcessPort
from uwbgate_tools.conform.scenarios import Scenario, choose
from uwbgate_tools.conform.session import Session
from uwbgate_tools.errors import InputError
from uwbgate_tools.flags import listed
from uwbgate_tools.outputs import writing

_SETTABLE = ("trigger_window_ms", "mean_off_window_us", "height_life_ms", "daa_table", "sleep_ppm")
_LONGEST_TIMEOUT_S = 3600
_TIMEOUTS_FOR_SHRINKING = 4  # A slow port is given longer for this too.


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s [options] -- COMMAND..."
    parser.epilog = (
        "The exit status is 0 if the port passes, 1 if it breaks a rule, and 2 for bad input. "
        "To try it on the Python firmware, run `uwbgate conform -- uwbgate drive`."
    )
    add = parser.add_argument
    add("command", nargs="*", metavar="COMMAND", help="the program to test, and its arguments")
    claim = parser.add_argument_group("what the port implements (default: everything)").add_argument
    claim(
        "--techniques",
        action="append",
        metavar="WORD,WORD",
        help=f"test only these: {', '.join(TECHNIQUES)}; or none",
    )
    claim(
        "--profiles",
        action="append",
        metavar="NAME,NAME",
        help=f"test only these: {', '.join(profiles.NAMES)}",
    )
    claim(
        "--set",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help=f"give the port's own value, in JSON, for one of {', '.join(_SETTABLE)}",
    )
    add(
        "--scenario",
        type=str.lower,
        metavar="NAME",
        help="run only one scenario, such as ldc/burst, or one topic, such as lbt",
    )
    add("--seed", type=int, default=0, metavar="N", help="seed the random scenarios (default: 0)")
    add(
        "--timeout",
        type=float,
        default=5,
        metavar="SECONDS",
        help="wait this long for each reply (default: 5)",
    )
    add(
        "--save",
        type=Path,
        metavar="FOLDER",
        help="write each failure's requests to a file in this folder, to pipe into the port",
    )
    add("--json", action="store_true", help="print the result as one JSON object")


def run(args: argparse.Namespace) -> int:
    if not args.command:
        raise InputError("name the port after `--`, as in `uwbgate conform -- uwbgate drive`")
    if not 0 < args.timeout <= _LONGEST_TIMEOUT_S:
        raise InputError(f"--timeout must be above 0 and at most {_LONGEST_TIMEOUT_S} seconds")
    settings = _settings(args.set)
    scenarios = _named(choose(_claims(args), settings, args.seed), args.scenario)
    if args.save:
        with writing(args.save):
            args.save.mkdir(parents=True, exist_ok=True)

    shrinking_s = _TIMEOUTS_FOR_SHRINKING * args.timeout
    session = Session(lambda: ProcessPort(args.command, args.timeout), settings, shrinking_s)
    with tqdm(scenarios, unit="scenario", leave=False, disable=None) as progress:
        verdict = session.judge(progress)

    saved = report.save(verdict, args.save) if args.save else {}
    if args.json:
        print(json.dumps(report.as_json(verdict, scenarios)))
    else:
        print(*report.in_words(verdict, scenarios, saved), sep="\n")
    return 1 if verdict.findings else 0


def _words(flag: str, given: list[str] | None, known: tuple[str, ...]) -> tuple[str, ...]:
    if given is None:
        return known
    words = listed(given)
    for word in words:
        if word not in known:
            raise InputError(
                f"{flag} has the unknown word {word!r}; choose from {', '.join(known)}"
            )
    return tuple(word for word in known if word in words)


def _claims(args: argparse.Namespace) -> Claims:
    has_none = listed(args.techniques or []) == ["none"]
    claims = Claims(
        () if has_none else _words("--techniques", args.techniques, TECHNIQUES),
        _words("--profiles", args.profiles, profiles.NAMES),
    )
    # Nothing that was named may go unjudged in silence.
    for profile in claims.profiles if args.profiles else ():
        if not any(boot.profile == profile for boot in claims.setups):
            missing = ",".join(sorted(claims.lacks_for(profile)))
            raise InputError(f"profile {profile} needs {missing} among --techniques")
    for technique in claims.techniques if args.techniques else ():
        if not claims.using(technique):
            raise InputError(f"no profile in --profiles uses {technique}; add one that does")
    return claims


def _settings(assignments: list[str]) -> Settings:
    settings = Settings()
    for assignment in assignments:
        name, _, text = assignment.partition("=")
        if name not in _SETTABLE:
            raise InputError(f"--set takes NAME=VALUE for {', '.join(_SETTABLE)}; not {name!r}")
        try:
            override(settings, {name: json.loads(text)})
        except SetupError as error:
            raise InputError(f"--set: {error}") from error
        except (ValueError, RecursionError) as error:
            raise InputError(f"--set {name}: the value must be a number or JSON") from error
    return settings


def _named(scenarios: list[Scenario], name: str | None) -> list[Scenario]:
    chosen = [scenario for scenario in scenarios if name in (None, scenario.name, scenario.topic)]
    if not chosen:
        names = ", ".join(scenario.name for scenario in scenarios)
        raise InputError(f"there is no scenario {name!r} with these flags; choose from {names}")
    return chosen
