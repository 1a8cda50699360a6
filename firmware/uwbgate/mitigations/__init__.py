"""One state machine a file. None knows a radio, a file or a clock: time is an argument.

A *budget* is cured by time, and has the methods of `interfaces.Budget`. A *permit* is cured by an
event, and has those of `permit.Permit`.
"""
