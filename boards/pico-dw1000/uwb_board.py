"""A Raspberry Pi Pico, with a DWM1000 module wired to SPI0."""

from uwb_rp2 import Pico

from uwbgate.radios.dw1000 import DW1000

board = Pico(DW1000, "dw1000")
