"""A pytest plugin for mutmut's runs: it chooses the quick tests, orders them, and ends a hang.

mutmut forks each mutant's run from the process that ran the tests on the true code.
"""

import os
import signal
import time
from collections import defaultdict

import pytest

KILLED, TIMED_OUT = 1, 36  # mutmut's exit codes.
_true_cpu_s = {}  # What each test took with no mutant.


def _mutant():
    name = os.environ.get("MUTANT_UNDER_TEST", "")
    return name if "__mutmut_" in name else None


def pytest_collection_modifyitems(items):
    """A property test would spend seconds on shrinking."""
    items[:] = [item for item in items if not hasattr(item.function, "hypothesis")]


@pytest.hookimpl(tryfirst=True)
def pytest_collection():
    """Collecting every file would take far longer than most mutants live."""
    return True if _mutant() else None


@pytest.hookimpl(tryfirst=True)
def pytest_runtestloop(session):
    if not _mutant():
        return None
    tests_by_file = defaultdict(list)
    for test in session.config.args:  # Those that reach the mutated function, quickest first.
        tests_by_file[test.partition("::")[0]].append(test)
    module = _mutant().split(".")[-2]
    for file in sorted(tests_by_file, key=lambda file: f"/test_{module}" not in file):
        items = {item.nodeid: item for item in session.perform_collect([file])}
        for test in tests_by_file[file]:
            session.ihook.pytest_runtest_protocol(item=items[test], nextitem=None)
    return True


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_makereport(call):
    """The first failure is the verdict. Formatting it would take longer than finding it."""
    if _mutant() and call.excinfo and not call.excinfo.errisinstance(pytest.skip.Exception):
        os._exit(KILLED)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol(item):
    """Only CPU time counts towards a time-out."""
    if _mutant():
        signal.signal(signal.SIGPROF, lambda *_: os._exit(TIMED_OUT))
        signal.setitimer(signal.ITIMER_PROF, 1 + 10 * _true_cpu_s[item.nodeid])
    start_s = time.process_time()
    result = yield
    signal.setitimer(signal.ITIMER_PROF, 0)
    _true_cpu_s.setdefault(item.nodeid, time.process_time() - start_s)
    return result
