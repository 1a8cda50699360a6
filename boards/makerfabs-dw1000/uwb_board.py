"""The Makerfabs ESP32 UWB."""

from uwb_esp32 import Makerfabs

from uwbgate.radios.dw1000 import DW1000

board = Makerfabs(DW1000, "dw1000")
