"""Keeps an ultra-wideband radio within Decision (EU) 2019/785."""

from uwbgate.errors import SetupError
from uwbgate.gate import Gate

__all__ = ("Gate", "SetupError")
