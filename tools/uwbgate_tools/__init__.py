"""The host side of uwbgate: command line, audit and virtual boards. CPython only."""
