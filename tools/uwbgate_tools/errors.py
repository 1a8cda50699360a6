"""The one error that the command line reports without a traceback."""


class InputError(Exception):
    """The user's input or surroundings are at fault. The message names the cause and the cure."""
