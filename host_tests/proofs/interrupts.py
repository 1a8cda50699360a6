"""Runs an operation over and over, with an interrupt before each line of firmware in turn."""

import pickle
import sys
from itertools import count, product
from pathlib import Path

import uwbgate
from uwbgate import testing

_FIRMWARE = str(Path(uwbgate.__file__).parent)


class InjectedError(Exception):
    """Like a MemoryError or a KeyboardInterrupt, nothing in the firmware expects it."""


class InjectedOsError(InjectedError, OSError):
    """The ledger catches this kind, and goes on."""


def raising(kind):
    def fault(device):
        raise kind

    fault.__name__ = kind.__name__
    return fault


EXCEPTION, OS_ERROR = raising(InjectedError), raising(InjectedOsError)


class Interrupter:
    """`step` is "line", or "opcode" to come between any two of CPython's instructions."""

    def __init__(self, step="line"):
        self._step = step
        self.interrupts = 0
        self.places = set()  # (code, line)

    def outcomes(self, starts, operation, faults):
        """Every distinct state in which an interrupted operation leaves a device, and how.

        A state is a pickled device. `starts` maps each to the story of how it came about.
        """
        outcomes = {}
        for (start, story), fault in product(starts.items(), faults):
            for index in count():
                device = pickle.loads(start)
                place = self._run(device, operation, fault, index, story)
                if place is None:
                    break
                outcomes.setdefault(pickle.dumps(device), f"{story}{fault.__name__} at {place}; ")
        return outcomes

    def _run(self, device, operation, fault, index, story):
        steps, place, escaped = count(), None, []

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
                try:
                    fault(device)
                except InjectedError:
                    raise
                except Exception as error:  # Or the firmware that it interrupts might catch it.
                    escaped.append(error)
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
        except Exception as error:
            escaped.append(error)
        finally:
            sys.settrace(before)
        for error in escaped:
            error.add_note(f"{story}{fault.__name__} at {place}")
            raise error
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
