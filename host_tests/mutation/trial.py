"""Runs the tests against each mutant, in a fork of one pytest session.

`mutmut run` starts pytest again for each mutant and slows every call, which would take far longer
than most mutants live. Here the tests first run on the true code, to learn what each one reaches.
"""

import gc
import multiprocessing
import os
import signal
import sys
import time
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from itertools import groupby

import pytest

from host_tests.mutation.mutants import ROOT, SCOPE, Mutant

_SURVIVED, _KILLED, _BROKEN = 0, 1, 2
# By the fork's exit code. Any other, such as a crash of pytest itself, is no verdict.
_FATES = {_SURVIVED: "survived", _KILLED: "killed", -signal.SIGPROF: "hung"}
_PYTEST = (
    "-qq", "--assert=plain", "--noconftest", "-p", "no:cacheprovider", "-p", "no:logging",
    "--disable-plugin-autoload", "--capture=no", "-W", "ignore",
)  # fmt: skip

_tests_reaching = defaultdict(list)  # By the code of a function.
_true_cpu_s = {}  # By test.


class FailingTestsError(Exception):
    pass


def judge(mutants: list[Mutant], workers: int) -> list[Mutant]:
    """The same mutants, each with its fate."""
    judged = []

    class Plugin:
        @pytest.hookimpl(tryfirst=True)
        def pytest_report_teststatus(self, report):
            return ("", "", "") if report.passed else None  # No dots.

        @pytest.hookimpl(tryfirst=True)
        def pytest_runtestloop(self, session):
            for test in filter(_takes_part, session.items):
                _follow(test)
            if not session.testsfailed:
                judged.extend(_judge_all(session, mutants, workers))
            return True

    paths = [str(ROOT / "host_tests/firmware" / path) for path in SCOPE["tests"]]
    if pytest.main([*_PYTEST, *paths], plugins=[Plugin()]):
        raise FailingTestsError("the tests do not pass on the true code")
    return judged


def _takes_part(test) -> bool:
    """A property test would spend seconds on shrinking."""
    if hasattr(test.function, "hypothesis") or test.get_closest_marker("slow"):
        return False
    return not any(word in test.name for word in SCOPE["left_out"])


def _follow(test) -> None:
    """It runs twice: one that failed only when repeated would seem to kill every mutant."""
    reached = set()
    sys.settrace(
        lambda frame, *_: reached.add((frame.f_code.co_filename, frame.f_code.co_qualname))
    )
    test.ihook.pytest_runtest_protocol(item=test, nextitem=None)
    sys.settrace(None)
    start_s = time.process_time()
    test.ihook.pytest_runtest_protocol(item=test, nextitem=None)
    _true_cpu_s[test] = time.process_time() - start_s
    for place in reached:
        _tests_reaching[place].append(test)


def _judge_all(session, mutants: list[Mutant], workers: int) -> list[Mutant]:
    session.config.pluginmanager.register(_FirstFailure())
    by_function = [list(own) for _, own in groupby(mutants, Mutant.original)]
    gc.freeze()  # Or a collection in each fork would copy the whole heap.
    with ProcessPoolExecutor(workers, multiprocessing.get_context("fork")) as pool:
        return [mutant for own in pool.map(_judge_function, by_function) for mutant in own]


class _FirstFailure:
    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_makereport(self, call):
        """It is the verdict. Formatting it would take longer than finding it."""
        if call.excinfo and not call.excinfo.errisinstance(pytest.skip.Exception):
            os._exit(_KILLED)


def _judge_function(mutants: list[Mutant]) -> list[Mutant]:
    """The module's own tests go first, the quickest first. A test that kills goes to the front."""
    code, own = mutants[0].original().__code__, f"test_{mutants[0].module.split('.')[-1]}"
    tests = sorted(
        _tests_reaching[code.co_filename, code.co_qualname],
        key=lambda test: (not test.path.name.startswith(own), _true_cpu_s[test]),
    )
    running, judged = multiprocessing.RawValue("i"), []
    for mutant in mutants:
        if not (child := os.fork()):
            try:
                mutant.install()
                for running.value, test in enumerate(tests):
                    _run(test)
                os._exit(_SURVIVED)
            finally:
                os._exit(_BROKEN)
        fate = _FATES.get(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), "unjudged")
        if fate == "killed":
            tests.insert(0, tests.pop(running.value))
        judged.append(replace(mutant, fate=fate))
    return judged


def _run(test) -> None:
    # Only CPU time counts towards a time-out, so a busy machine kills nothing.
    signal.setitimer(signal.ITIMER_PROF, 1 + 10 * _true_cpu_s[test])
    test.ihook.pytest_runtest_protocol(item=test, nextitem=None)
