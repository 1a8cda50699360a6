"""Judges a port of the gate through the line protocol, by the rules and not by our own replies.

    scenarios --requests--> bench <--> port
                              |
                           referee: duty, conditions, power_loop, service

The referee knows only the dialogue, so any part of one can be played again and judged alike. It
reads the law's tables, and shares no state machine with the firmware.
"""
