import warnings

import pytest

from host_tests.c.build import STRICT, compile_c, sanitizers, sources


@pytest.fixture(scope="session")
def port(tmp_path_factory):
    if not sanitizers():
        warnings.warn("this compiler has no sanitizers, so the C port runs without", stacklevel=1)
    return compile_c(tmp_path_factory.mktemp("c") / "port", sources(), *STRICT, *sanitizers())


@pytest.fixture(autouse=True)
def no_leak_check(monkeypatch):
    """The port has no heap, and the check needs `ptrace`, which containers may forbid."""
    monkeypatch.setenv("ASAN_OPTIONS", "detect_leaks=0")
