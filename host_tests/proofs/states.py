"""Saves and restores every variable of a web of objects, without knowing the name of any."""

from array import array
from collections import deque
from operator import getitem, is_, setitem

_PLAIN = (int, float, str, bytes, type(None))
_OURS = ("uwbgate", "host_tests")


def _is_plain(value):
    return isinstance(value, _PLAIN) or (type(value) is tuple and all(map(_is_plain, value)))


def _variables(each, ignored):
    """`ignored` holds names, each alone or after that of its class."""
    prefix = type(each).__name__ + "."
    for name, value in sorted(vars(each).items()):
        if name not in ignored and prefix + name not in ignored:
            yield name, value


def _sequences_in(value):
    if isinstance(value, array) or (isinstance(value, list) and all(map(_is_plain, value))):
        yield value
    elif isinstance(value, list):
        for item in value:
            yield from _sequences_in(item)


def objects_in(root, ignored=()):
    """Each of the project's objects that `root` leads to, always in the same order."""
    found, waiting = {}, [root]
    while waiting:
        each = waiting.pop()
        if isinstance(each, (list, tuple)):
            waiting += [item for item in each if not isinstance(item, _PLAIN)]
        elif type(each).__module__.startswith(_OURS) and id(each) not in found:
            found[id(each)] = each
            waiting += [v for _, v in _variables(each, ignored) if not isinstance(v, _PLAIN)]
    return list(found.values())


class States:
    """A state is hashable, and two are equal only if every variable is.

    Objects may be replaced by others of the same build, as a gate is by a power cut.
    """

    def __init__(self, root, ignored=()):
        self._root, self._ignored = root, frozenset(ignored)
        plain, links, self._sequences = [], [], []
        for each in objects_in(root, self._ignored):
            for name, value in _variables(each, self._ignored):
                (plain if _is_plain(value) else links).append((vars(each), name))
                self._sequences += _sequences_in(value)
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
            sequence[:] = array(sequence.typecode, items) if type(sequence) is array else items

    def _same_objects(self):
        return all(map(is_, map(getitem, *self._links), self._linked))
