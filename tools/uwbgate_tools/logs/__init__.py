"""Reads the logs and captures that people have, exactly, or says what is wrong with them."""

from uwbgate_tools.logs.frames import Frames, Log
from uwbgate_tools.logs.plain import write_plain_log

__all__ = ["Frames", "Log", "write_plain_log"]
