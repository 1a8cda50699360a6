"""Radios that cannot transmit round the gate. Import the module that you need."""
