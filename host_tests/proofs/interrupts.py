"""Runs an operation over and over, with an interrupt before each line of firmware in turn."""

import sys
from itertools import count
from pathlib import Path

import uwbgate
from host_tests.proofs.states import States
from uwbgate import testing

_FIRMWARE = str(Path(uwbgate.__file__).parent)


class InjectedError(Exception):
    """Like a MemoryError or a KeyboardInterrupt, nothing in the firmware expects it."""


class InjectedTypeError(InjectedError, TypeError):
    """The firmware catches this kind, and the next."""


class InjectedOsError(InjectedError, OSError):
    pass


def raising(kind):
    def fault(device):
        raise kind

    fault.__name__ = kind.__name__
    return fault


EXCEPTIONS = tuple(map(raising, (InjectedError, InjectedTypeError, InjectedOsError)))


class Interrupter:
    """`step` is "line", or "opcode" to come between any two of CPython's instructions."""

    def __init__(self, step="line"):
        self._step = step
        self.interrupts = 0
        self.places = set()  # (code, line)

    def outcomes(self, device, states: States, starts, operation, faults):
        """Every distinct state in which an interrupted operation leaves the device, and how.

        `starts` maps each state to begin in to the story of how it came about.
        """
        outcomes = {}
        for start, story in starts.items():
            for fault in faults:
                for index in count():
                    states.restore(start)
                    place = self._run(device, operation, fault, index)
                    if place is None:
                        break
                    outcomes.setdefault(states.save(), f"{story}{fault.__name__} at {place}; ")
        return outcomes

    def _run(self, device, operation, fault, index):
        steps, place = count(), None

        def on_call(frame, event, argument):
            name = frame.f_code.co_filename
            if place or not name.startswith(_FIRMWARE) or name == testing.__file__:
                return None
            frame.f_trace_opcodes = self._step == "opcode"
            return on_step

        def on_step(frame, event, argument):
            nonlocal place
            if event == self._step and next(steps) == index:
                place = f"{Path(frame.f_code.co_filename).name}:{frame.f_lineno}"
                self.interrupts += 1
                self.places.add((frame.f_code, frame.f_lineno))
                fault(device)
            return on_step

        def isolated():
            # An exception from the tracer can leave `sys.exc_info()` set. A generator has its own.
            yield operation(device)

        before = sys.gettrace()
        sys.settrace(on_call)
        try:
            list(isolated())
        except InjectedError:
            pass
        except ValueError:
            # A check of arguments takes any TypeError for the caller's mistake.
            if fault.__name__ != InjectedTypeError.__name__:
                raise
        except AssertionError as error:
            error.add_note(f"after {fault.__name__} at {place}")
            raise
        finally:
            sys.settrace(before)
        return place

    def lines(self):
        """The lines interrupted, and all the lines of the functions that hold them."""
        reached = {(code.co_filename, line) for code, line in self.places}
        every = {
            (code.co_filename, line)
            for code, _ in self.places
            for _, _, line in code.co_lines()
            if line and line != code.co_firstlineno
        }
        return reached, every | reached

    def sum_up(self, judged):
        reached, every = self.lines()
        return (
            f"{self.interrupts:,} interrupts at {len(reached)} of the {len(every)} lines of the "
            f"functions entered, {judged:,} distinct states judged"
        )
