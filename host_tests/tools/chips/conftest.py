import pytest

from host_tests.tools.chips.bare import Bare1000, Bare3000
from uwbgate_tools.chips import Bench


@pytest.fixture(params=[Bare1000, Bare3000], ids=["dw1000", "dw3000"])
def kind(request):
    return request.param


@pytest.fixture
def radio(kind):
    return kind(Bench())


@pytest.fixture
def dw1000():
    return Bare1000(Bench())


@pytest.fixture
def dw3000():
    return Bare3000(Bench())
