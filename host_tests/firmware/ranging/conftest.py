import pytest

from host_tests.firmware.radios.rig import CHIPS


@pytest.fixture(params=CHIPS)
def chip(request):
    return request.param
