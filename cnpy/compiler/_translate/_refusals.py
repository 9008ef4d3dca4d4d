"""Saying what cannot be compiled, and what to write instead."""

import types
from typing import Any, NoReturn

from cnpy.compiler._emit._values import Emitter, Value
from cnpy.compiler._errors import Unsupported
from cnpy.compiler._runtime.structs import Struct
from cnpy.compiler._translate._lookup import is_string
from cnpy.compiler._types._atoms import MISSING, NONE, Atom, Const, Record, Shape
from cnpy.compiler._types._python import CONTAINERS, python_class, record_fields

_ADVICE = {
    "str": "strings serve only as labels, so keep the parts in a tuple or an object",
    "random": "draw from cnpy.random, with rng=sim.stream(name)",
    "numpy": "loop over single values, with `math` and `sample()`, or make a table in __init__",
    "scipy": "use `math`, or compute a table in __init__",
    "logging": "call `debug`, `info` and so on of a plain logger that is made before the run",
    "itertools": "write the loop out, and count in an attribute",
    "functools": "use a plain function or a lambda",
    "_lru_cache_wrapper": "leave out the cache, or keep the results in a dict",
    "statistics": "compute it from sum() and len(), or put the values into a cnpy.stats.Moments",
    "fsum": "use sum()",
    "Counter": "use defaultdict(int), or make the Counter in __init__",
    "id": "give each object a number of its own",
    "time": "read the clock before and after the run; the model's time is `self.now`",
    "copy": "call the class to make the copy",
}


_OPERATIONS = {
    "__getitem__": "indexing",
    "__setitem__": "assigning to an item of",
    "__delitem__": "deleting an item of",
    "__iter__": "a loop over",
    "__hash__": "hashing",
}


_NOUNS = {"_lru_cache_wrapper": "cached function", "ndarray": "whole array"}


def refuse(out: Emitter, what: str, *operands: Value, advice: str = "") -> NoReturn:
    """End a path on an operation that has no translation: a trap if Python would raise too."""
    atoms = [operand.atom for operand in operands]
    # We know all the methods of these, so what we cannot do with them, Python cannot either.
    if any(atom in (NONE, MISSING) or _is_users_class(atom) for atom in atoms):
        out.trap()
    what = _OPERATIONS.get(what) or (what if " " in what else f"`{_plain_name(what)}` on")
    if any(map(is_string, atoms)):
        raise Unsupported(f"{what} a string cannot be compiled", _ADVICE["str"])
    named = " and ".join(map(_noun, atoms))
    if issubclass(atoms[0].cls, Struct) or atoms[0].cls in CONTAINERS:
        advice = advice or "write it as a loop over the items"
    raise Unsupported(f"{what} {named} cannot be compiled", advice or advice_on(atoms[0].cls))


def _plain_name(operation: str) -> str:
    return operation.strip("_") if operation.startswith("__") else operation


def _noun(atom: Atom) -> str:
    if isinstance(atom, Const):
        return f"`{atom}`"
    name = python_class(atom).__name__ if isinstance(atom, Record) else str(atom)
    name = _NOUNS.get(name, name).removeprefix("an ")
    return f"{'an' if name[0] in 'aeiouAEIO' else 'a'} {name}"


def _is_users_class(atom: Atom) -> bool:
    if isinstance(atom, Record):
        return record_fields(atom.cls) is not None and not issubclass(atom.cls, tuple | Struct)
    return isinstance(atom, Shape) and atom.cls is not types.FunctionType


def advice_on(thing: Any) -> str:
    holder = getattr(thing, "__self__", None)
    module = getattr(thing, "__module__", None) or type(holder or thing).__module__
    name = "random" if ".random" in module else getattr(thing, "__name__", "")
    general = "docs/compiler.md lists what compiles"
    return _ADVICE.get(name) or _ADVICE.get(module.partition(".")[0].lstrip("_"), general)


def other_arguments(name: str) -> Unsupported:
    return Unsupported(f"`{name}` with these arguments cannot be compiled", "use its simplest form")
