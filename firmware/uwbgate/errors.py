"""Misuse is an exception; "not now" is a return value."""


class SetupError(ValueError):
    """The set-up is malformed, or can never be legal. The message says what would mend it."""
