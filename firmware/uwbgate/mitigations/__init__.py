"""One state machine a file. None knows a radio, a file or a clock."""
