"""What the kit raises, and stand-ins that say what they lack."""

from types import ModuleType
from typing import Any, NoReturn


class NotModelledError(AttributeError):
    """The program used something that the virtual board lacks. `hasattr` takes it for a no."""

    def __init__(self, what: str) -> None:
        super().__init__(f"{what} is not modelled by the virtual board")


class StuckError(RuntimeError):
    """The program loops, and never lets time pass."""


class UncheckedWarning(UserWarning):
    """`assert_legal` passed, but could not check everything."""


class PowerLost(BaseException):
    """Unwinds a program whose boot is over. Whatever it then asks of the board raises it again."""


class StandIn:
    def __getattr__(self, name: str) -> NoReturn:
        raise NotModelledError(f"{type(self).__name__}.{name}")


class _Module(ModuleType):
    def __getattr__(self, name: str) -> NoReturn:
        raise NotModelledError(f"{self.__name__}.{name}")


def module(name: str, /, **members: Any) -> ModuleType:
    made = _Module(name)
    vars(made).update(members, __file__="the virtual board")
    return made


def members(thing: object, names: str) -> dict[str, Any]:
    return {name: getattr(thing, name) for name in names.split()}
