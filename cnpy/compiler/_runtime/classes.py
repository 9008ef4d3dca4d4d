"""Which class of the runtime has the methods of which of Python's."""

import collections

import numpy as np

from cnpy.compiler._runtime import arrays, mappings, numbers, sequences
from cnpy.compiler._runtime.structs import Struct
from cnpy.compiler._types import TEXT, Atom, Record, Symbol

_CLASSES: dict[type, type] = {
    int: numbers.Int,
    float: numbers.Float,
    list: sequences.List,
    tuple: sequences.Tuple,
    collections.deque: sequences.Deque,
    np.ndarray: arrays.Array,
    set: mappings.Set,
    frozenset: mappings.FrozenSet,
    dict: mappings.Dict,
    collections.defaultdict: mappings.DefaultDict,
    collections.Counter: mappings.Counter,
    collections.OrderedDict: mappings.OrderedDict,
}


def class_of(atom: Atom) -> type:
    """Where to look for the methods of `atom`. A short tuple has none: the compiler knows it."""
    cls: type = atom.cls
    return cls if isinstance(atom, Record | Symbol) else _CLASSES.get(cls, cls)


def python_class(atom: Atom) -> type:
    """What ``type`` gives for such a value in the interpreter."""
    cls: type = atom.cls
    return str if atom is TEXT else cls._stands_for if issubclass(cls, Struct) else cls
