"""Reads the logs and captures that people have, exactly, or says what is wrong with them.

source                       the file's bytes, its encoding and its limits
table_layout, table_rows     a table's header and delimiter; its rows, a block at a time
columns, cells, values       what a column means; many cells at once; one cell
forms/                       one reader for each form of log
recording                    what the readers have in common, and the split into devices
"""

from uwbgate_tools.logs.frames import Frames, Log
from uwbgate_tools.logs.plain import write_plain_log
from uwbgate_tools.logs.reading import read_log
from uwbgate_tools.logs.request import add_log_arguments

__all__ = ["Frames", "Log", "add_log_arguments", "read_log", "write_plain_log"]
