"""Judges a port within this process, which is many times quicker than through a pipe."""

from collections import deque

from uwbgate.law.settings import Settings
from uwbgate_tools.conform.claims import Claims
from uwbgate_tools.conform.scenarios import choose
from uwbgate_tools.conform.session import Session

EVERYTHING = Claims()


class InProcess:
    def __init__(self, device):
        self._device = device
        self._replies = deque()

    def tell(self, line):
        if (reply := self._device.reply(line)) is not None:
            self._replies.append(reply)

    def ask(self, line):
        self.tell(line)
        return self._replies.popleft()

    def close(self):
        pass


def session_for(make_device, settings=None):
    return Session(lambda: InProcess(make_device()), settings or Settings())


def judge(make_device, prefix="", claims=EVERYTHING, seed=0, settings=None):
    scenarios = choose(claims, settings or Settings(), seed)
    chosen = [scenario for scenario in scenarios if scenario.name.startswith(prefix)]
    assert chosen, f"no scenario starts with {prefix}"
    return session_for(make_device, settings).judge(chosen)


def faults(verdict):
    """Empty for a port that passes; else something to read in the test's failure."""
    return {
        rule: (
            str(finding.failure.fault),
            finding.scenarios,
            [f"{request} -> {reply}" for request, reply in finding.failure.dialogue[-12:]],
        )
        for rule, finding in verdict.findings.items()
    }
