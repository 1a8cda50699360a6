"""Boards without hardware: real MicroPython behind a serial port that mpremote can open."""
