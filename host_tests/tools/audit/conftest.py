import pytest

from uwbgate_tools.cli import main

LDC = ("--profile", "generic", "--channel", "2", "--use", "ldc")


@pytest.fixture
def run(tmp_path, capsys):
    """The exit status, and all that was printed on one line."""

    def save_and_run(content, *flags, command="audit", setup=LDC):
        path = tmp_path / "log"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        status = main([command, str(path), *setup, *map(str, flags)])
        return status, " ".join("".join(capsys.readouterr()).split())

    return save_and_run
