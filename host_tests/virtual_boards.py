"""Runs a test's source on a virtual board."""

import textwrap

import pytest

from uwbgate_tools.deploy.catalogue import find_example
from uwbgate_tools.testing import VirtualBoard

PORTS = {
    "rp2040": ("pico-dw1000", "rp2040"),
    "rp2350": ("pico-dw3000", "rp2350"),
    "esp32": ("makerfabs-dw1000", "esp32"),
}
on_each_port = pytest.mark.parametrize("port", PORTS)


def make(port="rp2040", **keywords):
    name, mcu = PORTS[port]
    return VirtualBoard(name, mcu=mcu, **keywords)


def put(board, source):
    program = board.folder / "main.py"
    program.write_text(textwrap.dedent(source), encoding="utf-8")
    return program


def put_example(board, name, **settings):
    """A program that runs one of ours, with some of its constants changed."""
    (board.folder / "example.py").write_bytes(find_example(name).read_bytes())
    return put(board, f"import example\nvars(example).update({settings})\nexample.main()")


def distances(board):
    return [float(line.split()[1]) for _, line in board.printed if line.startswith("distance: ")]


def run(board, source, seconds=1, **keywords):
    """The lines that it prints."""
    board.run(put(board, source), seconds, **keywords)
    return board.output.splitlines()
