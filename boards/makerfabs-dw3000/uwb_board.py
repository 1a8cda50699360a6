"""The Makerfabs ESP32 UWB DW3000."""

from uwb_esp32 import Makerfabs

from uwbgate.radios.dw3000 import DW3000

board = Makerfabs(DW3000, "dw3000")
