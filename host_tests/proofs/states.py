"""Saves and restores every variable of a web of objects, without knowing the name of any."""

from array import array
from collections import deque
from operator import getitem, is_, setitem

_PLAIN = (int, float, str, bytes, type(None))
_OURS = ("uwbgate", "host_tests")


def _is_plain(value):
    return isinstance(value, _PLAIN) or (type(value) is tuple and all(map(_is_plain, value)))


def objects_in(root):
    """Each of the project's objects that `root` leads to, always in the same order."""
    found, waiting = {}, [root]
    while waiting:
        each = waiting.pop()
        if isinstance(each, (list, tuple)):
            waiting += [item for item in each if not isinstance(item, _PLAIN)]
        elif type(each).__module__.startswith(_OURS) and id(each) not in found:
            found[id(each)] = each
            waiting += [v for _, v in sorted(vars(each).items()) if not isinstance(v, _PLAIN)]
    return list(found.values())


def find(root, kind):
    """The one object of a class that `root` leads to."""
    (only,) = (each for each in objects_in(root) if isinstance(each, kind))
    return only


class States:
    """A state is hashable, and two are equal only if every variable is.

    Objects may be replaced by others of the same build, as a gate is by a power cut.
    """

    def __init__(self, root, ignored=()):
        self._root, self._ignored = root, ignored
        plain, links, self._sequences = [], [], []
        for each in objects_in(root):
            variables = vars(each)
            for name, value in sorted(variables.items()):
                if name in ignored:
                    continue
                (plain if _is_plain(value) else links).append((variables, name))
                if isinstance(value, (array, deque)) or (
                    isinstance(value, list) and all(map(_is_plain, value))
                ):
                    self._sequences.append(value)
        self._plain = [pair[0] for pair in plain], [pair[1] for pair in plain]
        self._links = [pair[0] for pair in links], [pair[1] for pair in links]
        self._linked = list(map(getitem, *self._links))

    def save(self):
        if not self._same_objects():
            return States(self._root, self._ignored).save()
        return tuple(map(getitem, *self._plain)), tuple(map(tuple, self._sequences))

    def restore(self, state):
        values, sequences = state
        if len(values) != len(self._plain[0]):
            raise TypeError("this state is of objects of another build")
        deque(map(setitem, *self._links, self._linked), 0)
        deque(map(setitem, *self._plain, values), 0)
        for sequence, items in zip(self._sequences, sequences, strict=True):
            if isinstance(sequence, array):
                sequence[:] = array(sequence.typecode, items)
            else:
                sequence.clear()
                sequence.extend(items)

    def _same_objects(self):
        return all(map(is_, map(getitem, *self._links), self._linked))
