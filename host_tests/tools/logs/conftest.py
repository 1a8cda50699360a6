import argparse

import pytest

from uwbgate_tools.errors import InputError
from uwbgate_tools.logs import add_log_arguments, read_log

PARSER = argparse.ArgumentParser()
add_log_arguments(PARSER)


@pytest.fixture
def read(tmp_path):
    """Saves text or bytes under a name that gives nothing away, and reads it with these flags."""

    def save_and_read(content, *flags):
        path = tmp_path / "log"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_log(PARSER.parse_args([str(path), *map(str, flags)]))

    return save_and_read


@pytest.fixture
def refusal(read):
    def message(content, *flags):
        with pytest.raises(InputError) as caught:
            read(content, *flags)
        return str(caught.value)

    return message
