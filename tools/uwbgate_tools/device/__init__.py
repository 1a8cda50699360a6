"""Host tools' code that also runs on a board. It keeps to what MicroPython has built in."""
