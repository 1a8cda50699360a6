"""Runs a MicroPython program on a PC in virtual time, and judges what it sent.

`docs/testing.md` is the manual. The stand-ins for the ports are written from MicroPython's source,
and have not been compared with silicon.
"""

from uwbgate_tools.testing.board import VirtualBoard
from uwbgate_tools.testing.errors import NotModelledError, StuckError, UncheckedWarning
from uwbgate_tools.testing.legal import assert_legal

__all__ = ["NotModelledError", "StuckError", "UncheckedWarning", "VirtualBoard", "assert_legal"]
