"""Reads the logs and captures that people have, exactly, or says what is wrong with them.

reading, request             the way in: tells the form; the flags
source                       the file's bytes, its encoding and its limits
table_*                      a table's header and delimiter; its title and summary; its rows
columns, time_column         what a column means
unit_hints                   which units it may have
cells, values                many cells at once; one cell
forms/                       one reader for each form of log
recording                    what a reader returns
devices, counters, frames    the same, split into devices; their clocks' wraps; the result
"""

from uwbgate_tools.logs.frames import Frames, Log
from uwbgate_tools.logs.plain import write_plain_log
from uwbgate_tools.logs.reading import read_log
from uwbgate_tools.logs.request import add_log_arguments

__all__ = ["Frames", "Log", "add_log_arguments", "read_log", "write_plain_log"]
