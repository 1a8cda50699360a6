import pytest

from host_tests.firmware.radios.rig import CHIPS, Rig


@pytest.fixture(params=CHIPS)
def rig(request):
    return Rig(request.param)
