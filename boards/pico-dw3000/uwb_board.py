"""A Raspberry Pi Pico, with a DWM3000 module wired to SPI0."""

from uwb_rp2 import Pico

from uwbgate.radios.dw3000 import DW3000

board = Pico(DW3000, "dw3000")
