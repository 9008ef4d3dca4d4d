"""Reading and setting attributes, by Python's rules for instances, classes and descriptors."""

import dataclasses
import functools
import types
from collections.abc import Callable
from typing import Any

from cnpy.compiler import _memory_map as memory
from cnpy.compiler._emit import _heap
from cnpy.compiler._emit._values import UNKNOWN, Emitter, Value, constant, integer
from cnpy.compiler._errors import Unsupported
from cnpy.compiler._registry import ATTRIBUTES, CLASS_METHODS
from cnpy.compiler._runtime import primitives, sequences
from cnpy.compiler._runtime.structs import Super
from cnpy.compiler._translate import _calls, _refusals
from cnpy.compiler._translate._lookup import (
    class_of,
    is_built_into_values,
    member,
    method,
    python_class,
)
from cnpy.compiler._types._atoms import (
    MISSING,
    NONE,
    Array,
    Const,
    Container,
    Number,
    Record,
    Shape,
    Symbol,
)
from cnpy.compiler._types._python import (
    ABSENT,
    is_library,
    lookup,
    owner,
    record_fields,
)

_Absent = Callable[[], Value]
_OF_OBJECT = {"__init__": primitives.do_nothing, "__setattr__": primitives.set_field}


def bind(out: Emitter, function: Any, subject: Value) -> Value:
    return out.record(types.MethodType, function, [subject])


def get(out: Emitter, subject: Value, name: str, absent: _Absent | None = None) -> Value:
    """``subject.name``; `absent` gives the result if there is none."""
    return out.split(subject, lambda case: _get(out, case, name, absent or out.trap))


def _get(out: Emitter, subject: Value, name: str, absent: _Absent) -> Value:
    atom = subject.atom
    if name == "__class__":
        return constant(python_class(atom))
    if isinstance(atom, Shape) and atom.cls is not types.FunctionType:
        return _of_instance(out, subject, name, absent)
    if isinstance(atom, Record) and atom.cls is Super:
        cls: Any = atom.detail
        return out.split(out.fields(subject)[0], lambda s: _of_class(out, s, name, absent, cls))
    if isinstance(atom, Record) and (names := record_fields(atom.cls)) is not None:
        if name in names:
            return out.fields(subject)[names.index(name)]
        if name == "_replace" or (name == "replace" and is_built_into_values(atom.cls, name)):
            return bind(out, primitives.replace_fields, subject)
        return _of_class(out, subject, name, absent)
    if isinstance(atom, Const) and isinstance(atom.value, types.ModuleType | type):
        return _of_namespace(out, atom.value, name, absent)
    if isinstance(atom, Const) and (of_constant := ATTRIBUTES.get(atom.cls)):
        if found := of_constant(out, atom.value, name):
            return found
    if isinstance(atom, Symbol) and atom.members:
        return _of_enum(out, subject, name, absent)
    if isinstance(atom, Container) and out.instance.in_runtime and name in memory.CONTAINER_FIELDS:
        return integer(out.load("i", *_heap.header_word(out, subject, name))[0])
    if isinstance(atom, Container | Array | Number | Record) or atom in (NONE, MISSING):
        public = hasattr(atom.cls, name)
        if class_of(atom) is not atom.cls and hasattr(class_of(atom), name):
            if public or out.instance.in_runtime:
                return _of_class(out, subject, name, absent)
        if not public:
            return absent()
        if atom.cls is tuple and name in ("index", "count"):
            return bind(out, getattr(sequences.Sequence, name), subject)
    _refusals.refuse(out, f".{name}", subject)


def _of_instance(out: Emitter, subject: Value, name: str, absent: _Absent) -> Value:
    cls = subject.atom.cls
    found = member(out, cls, name)
    if method(out, subject.atom, "__getattribute__") or name == "__dict__":
        raise Unsupported(f"looking at the attributes of a {cls.__name__} cannot be compiled")
    if hasattr(found, "__set__") and not isinstance(found, types.MemberDescriptorType):
        return _of_class(out, subject, name, absent)

    def unset() -> Value:
        if found is ABSENT and (fallback := method(out, subject.atom, "__getattr__")):
            return _calls.call_python(out, fallback, subject, out.literal(name) or subject)
        return _of_class(out, subject, name, absent)

    value = _heap.load_field(out, subject, name)
    if MISSING not in value.type:
        return value
    return out.when(
        out.is_one_of(value, [MISSING]), unset, lambda: out.convert(value, value.type[1:])
    )


def _of_class(
    out: Emitter, subject: Value, name: str, absent: _Absent, after: type | None = None
) -> Value:
    """An attribute that `subject` gets from its class."""
    cls = class_of(subject.atom)
    found = lookup(cls, name, after)
    if found is not ABSENT and not hasattr(found, "__get__"):
        return _class_variable(out, cls, name, after)
    found = member(out, cls, name, after)
    if found is ABSENT or isinstance(found, types.MemberDescriptorType):
        return absent()
    if isinstance(found, types.FunctionType):
        return bind(out, found, subject)
    if isinstance(found, property):
        return _calls.call_python(out, found.fget, subject)
    if isinstance(found, functools.cached_property):
        value = _calls.call_python(out, found.func, subject)
        _heap.store_field(out, subject, name, value)
        return value
    if owner(cls, name, after) is object and name in _OF_OBJECT:
        return bind(out, _OF_OBJECT[name], subject)
    return _unwrap(out, cls, name, found)


def _class_variable(out: Emitter, cls: type, name: str, after: type | None = None) -> Value:
    home = out.program.guarded((cls, name, after, "owner"), lambda: owner(cls, name, after))
    return _heap.variable(out, home, name, lambda: vars(home).get(name, ABSENT))


def _unwrap(out: Emitter, cls: type, name: str, found: Any) -> Value:
    if isinstance(found, staticmethod):
        return constant(found.__func__)
    if isinstance(found, classmethod):
        return bind(out, found.__func__, constant(cls))
    raise Unsupported(
        f"`{cls.__name__}.{name}` is a {type(found).__name__}, which cannot be compiled",
        "use a plain method, property or attribute",
    )


def _of_namespace(out: Emitter, space: Any, name: str, absent: _Absent) -> Value:
    """An attribute of a module or of a class itself."""
    if space is object and name in _OF_OBJECT:
        return constant(_OF_OBJECT[name])
    if (space, name) in CLASS_METHODS:
        return constant(CLASS_METHODS[space, name])
    if isinstance(space, type) and isinstance(lookup(space, name), classmethod):
        return _unwrap(out, space, name, member(out, space, name))
    stored = lookup(space, name) if isinstance(space, type) else ABSENT
    if stored is not ABSENT and not hasattr(stored, "__get__"):
        return _class_variable(out, space, name)
    if isinstance(space, type) and _is_computed(stored, lookup(type(space), name)):
        raise Unsupported(
            f"`{space.__name__}.{name}` is a property of a class, which cannot be compiled",
            "use a classmethod",
        )
    home = space if isinstance(space, type) else vars(space)
    value = _heap.variable(out, home, name, lambda: getattr(space, name, ABSENT))
    return absent() if value.type == (MISSING,) else value


def _is_computed(of_class: Any, of_metaclass: Any) -> bool:
    """Whether reading a class's attribute runs the user's code, whose result may change."""
    getters = getattr(type(of_class), "__get__", None), getattr(of_metaclass, "fget", None)
    return any(isinstance(each, types.FunctionType) and not is_library(each) for each in getters)


def _of_enum(out: Emitter, subject: Value, name: str, absent: _Absent) -> Value:
    atom = subject.atom
    if name not in ("name", "value") and not all(name in vars(m) for m in atom.members.values()):
        return _of_class(out, subject, name, absent)

    def of_member(each: Any) -> Value:
        return _heap.static(out, (id(each), name), name, lambda: getattr(each, name))

    if subject.const is not UNKNOWN:
        return of_member(subject.const)
    return out.switch(subject.words[0], atom.members.items(), of_member)


def put(out: Emitter, subject: Value, name: str, value: Value) -> Value:
    """``subject.name = value``."""
    return out.split(subject, lambda case: _put(out, case, name, value))


def _put(out: Emitter, subject: Value, name: str, value: Value) -> Value:
    atom = subject.atom
    if isinstance(atom, Container) and out.instance.in_runtime:
        # The index of a dict is a cache: building it leaves a constant table constant.
        atom.group.written |= name != "indexed"
        out.instance.has_effects |= name != "indexed"
        out.store("i", value.words, *_heap.header_word(out, subject, name))
        return constant(None)
    if isinstance(atom, Const) and isinstance(atom.value, type | types.ModuleType):
        home = atom.value if isinstance(atom.value, type) else vars(atom.value)
        return _heap.assign(out, home, name, value)
    if isinstance(atom, Record | Number | Container):
        out.trap()
    if not isinstance(atom, Shape) or atom.cls is types.FunctionType or name == "__class__":
        _refusals.refuse(out, f"assigning to `.{name}` of", subject)
    if method(out, atom, "__setattr__"):
        if dataclasses.is_dataclass(atom.cls) and atom.cls.__dataclass_params__.frozen:  # type: ignore[union-attr]
            out.trap()
        raise Unsupported(f"{atom} has a __setattr__, which cannot be compiled", "use a property")
    found = member(out, atom.cls, name)
    if isinstance(found, property):
        return _calls.call_python(out, found.fset, subject, value)
    if not isinstance(found, types.MemberDescriptorType):
        if hasattr(found, "__set__"):
            _unwrap(out, atom.cls, name, found)
        if not atom.cls.__dictoffset__:
            out.trap()
    return _heap.store_field(out, subject, name, value)
