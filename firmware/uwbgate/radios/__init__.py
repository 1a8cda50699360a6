"""Radios that cannot transmit round the gate. Import the module that you need."""

try:
    if __file__.endswith(".py"):
        __import__("uwbgate.radios.syntax")
except SyntaxError:
    raise ImportError(
        "as source, uwbgate.radios needs MicroPython 1.24 or later, built with "
        "MICROPY_PY_FSTRINGS; or compile it with mpy-cross"
    )
