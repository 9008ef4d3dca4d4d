"""Refusing what a copy cannot show: two things that are one in Python, and keys that are lost."""

import collections
import types
from collections import Counter
from typing import Any

import numpy as np
from numpy.lib.array_utils import byte_bounds

from cnpy.compiler._emit._program import Program
from cnpy.compiler._errors import CompileError
from cnpy.compiler._types._atoms import Container, Number, Symbol
from cnpy.compiler._types._census import Census


def check_aliases(program: Program, census: Census) -> None:
    _check_arrays(census)
    _check_attributes(program, census)
    if program.has_own_hashes:
        _check_keys(census)


def _check_arrays(census: Census) -> None:
    arrays = [thing for thing in census.objects if isinstance(thing, np.ndarray)]
    written = {id(a) for a in arrays if census.atoms[id(a)].group.written}
    if any(id(array) in written and not array.flags.writeable for array in arrays):
        raise CompileError("cannot compile the model: it may write to a read-only array")
    if all(array.flags.owndata for array in arrays):
        return
    spans = sorted(((*byte_bounds(a), a) for a in arrays if written), key=lambda s: s[:2])
    for index, (begin, end, array) in enumerate(spans):
        if id(array) in written and end - begin < array.nbytes:
            raise CompileError(
                "cannot compile the model: it writes to an array whose elements share memory; "
                "use a copy()"
            )
        for later in range(index + 1, len(spans)):
            start, _, other = spans[later]
            if start >= end:
                break
            if {id(array), id(other)} & written and np.shares_memory(array, other):
                raise CompileError(
                    "cannot compile the model: it writes to an array that shares memory with "
                    "another; keep the whole array and an index, or a copy()"
                )


def _check_attributes(program: Program, census: Census) -> None:
    """A dict may be the attributes of one or more objects, the globals of a module, and a dict."""
    atoms = census.atoms
    shapes = {shape for shape in program.shapes.values() if shape.cls.__dictoffset__}
    shapes -= {shape for shape in shapes if shape.cls is types.FunctionType}
    owners = [thing for thing in census.objects if atoms[id(thing)] in shapes]
    tables = [id(thing) for thing in census.objects if isinstance(thing, dict)]
    homes = {home for home, _ in program.assigned}
    uses = Counter([*map(id, map(vars, owners)), *tables, *homes])
    if len(uses) == uses.total():
        return
    written = {home for (home, _), flag in program.assigned.items() if flag.type}
    written |= {table for table in tables if atoms[table].group.written}
    for thing in owners:
        if any(slot.written for slot in atoms[id(thing)].fields.values()):
            written.add(id(vars(thing)))
    if shared := {table for table in written if uses[table] > 1}:
        names = [f"attributes of a {type(t).__name__}" for t in owners if id(vars(t)) in shared]
        raise CompileError(
            f"cannot compile the model: it changes the {[*names, 'globals'][0]}, whose dict is "
            "in use elsewhere too; share the object itself, or copy the dict"
        )


def _check_keys(census: Census) -> None:
    for table in census.objects:
        atom = census.atoms[id(table)]
        if isinstance(atom, Container) and atom.hashed:
            if not all(isinstance(key, Number | Symbol) for key in atom.group.columns[0].type):
                if not _finds_its_keys(table):
                    raise CompileError(
                        f"cannot compile the model: the hash of a key in a {atom} has changed; "
                        "let `__hash__` read only what stays the same"
                    )


def _finds_its_keys(table: Any) -> bool:
    """A new set takes over the hashes that were stored, and finds no key by luck."""
    keys: Any = list(dict.keys(table)) if isinstance(table, dict) else table
    if type(table) is collections.OrderedDict:
        return all(key in table for key in keys)
    return set(dict(table) if isinstance(table, dict) else table).issuperset(list(keys))
