"""Misuse is an exception; "not now" is a return value."""


class SetupError(ValueError):
    """The set-up is malformed, or can never be legal. The message says what would mend it."""


def check_range(name: str, value: int, lowest: int, highest: int) -> None:
    try:
        # `|` takes only whole numbers, and costs a tenth of `type` on MicroPython.
        if lowest <= value | 0 <= highest and value is not True and value is not False:
            return
    except TypeError:
        pass
    raise ValueError(
        "{} must be a whole number from {} to {}, not {!r}".format(name, lowest, highest, value)
    )
