"""Compiles only where the drivers' source does: their messages are f-strings, and some adjoin."""

f"{0}" f"{0}"  # fmt: skip
