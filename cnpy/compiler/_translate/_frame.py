"""The variables and the stack on one path through a function, and what operations do to them."""

from collections.abc import Hashable, Iterable
from typing import Any

from cnpy.compiler._emit import _heap, _program
from cnpy.compiler._emit._values import UNSET, Emitter, Value, constant
from cnpy.compiler._errors import Unsupported
from cnpy.compiler._read._operations import Op
from cnpy.compiler._runtime.structs import Closure, Slice, Super
from cnpy.compiler._translate import (
    _arithmetic,
    _attributes,
    _calls,
    _compare,
    _conversions,
    _items,
    _iteration,
    _patterns,
    _strings,
)
from cnpy.compiler._types._atoms import NULL, Container, Record, Type
from cnpy.compiler._types._python import ABSENT


class Frame:
    """Each operation of `_bytecode` that does not jump is the method of its name, with ``_``."""

    def __init__(self, out: Emitter, variables: dict[str, Value], stack: list[Value]) -> None:
        self.out = out
        self.variables = variables
        self.stack = stack
        self._site: Hashable = None

    def execute(self, op: Op, site: Hashable) -> None:
        self._site = site
        self.out.offset, self.out.variables = op.offset, self.variables
        result = getattr(self, f"_{op.name}")(op.arg)
        if result is not None:
            self.stack.append(result)

    def given(self, truth: Value, outcome: bool) -> "Frame":
        """A copy of the frame, with the types that `truth` having this outcome leaves."""
        copy = Frame(self.out, dict(self.variables), list(self.stack))
        if truth.tells is not None:
            subject, if_true, if_false = truth.tells
            narrowed = self.out.convert(subject, if_true if outcome else if_false)
            copy.variables = {k: narrowed if v is subject else v for k, v in self.variables.items()}
            copy.stack = [narrowed if value is subject else value for value in self.stack]
        return copy

    def check_reread(self, name: str) -> None:
        """`_iteration.reusable`, for a variable that is read again later."""
        if _iteration.holds_iterator(self._load_unchecked(name).type):
            raise Unsupported(f"the iterator in `{name}` is used twice", "make a list of it")

    def check_yield(self, value: Value, assigned: Iterable[str]) -> None:
        """A function that a generator yields is out of `_store`'s sight from then on."""
        for name in sorted(assigned):
            if name in self.out.instance.code.co_cellvars and _captures(value.type, name):
                raise _assigned_too_late(name)

    def _take(self, count: int) -> list[Value]:
        taken = self.stack[len(self.stack) - count :]
        del self.stack[len(self.stack) - count :]
        return taken

    def _refuse(self, message: str) -> None:
        raise Unsupported(message)

    def _pop(self, _: Any) -> None:
        self.stack.pop()

    def _copy(self, depth: int) -> Value:
        value = self.stack[-depth]
        return value if self.out.instance.in_runtime else _iteration.reusable(self.out, value)

    def _swap(self, depth: int) -> None:
        self.stack[-1], self.stack[-depth] = self.stack[-depth], self.stack[-1]

    def _const(self, value: Any) -> Value:
        if isinstance(value, slice):
            return self.out.record(Slice, None, [*map(self._const, value.__reduce__()[1])])
        return _heap.static(
            self.out, ("constant", id(value)), "constant", lambda: value, may_change=False
        )

    def _global(self, name: str) -> Value:
        scope = self.out.instance.scope
        builtins = scope["__builtins__"]
        builtins = builtins if isinstance(builtins, dict) else vars(builtins)
        value = _heap.variable(
            self.out, scope, name, lambda: scope.get(name, builtins.get(name, ABSENT))
        )
        return _heap.require_set(self.out, value)

    def _set_global(self, name: str) -> None:
        _heap.assign(self.out, self.out.instance.scope, name, self.stack.pop())

    def _load_unchecked(self, name: str) -> Value:
        return self.variables.get(name, UNSET)

    def _load(self, name: str) -> Value:
        self.variables[name] = _heap.require_set(self.out, self._load_unchecked(name))
        return self.variables[name]

    def _store(self, name: str) -> None:
        value = self.stack.pop()
        if name in self.out.instance.code.co_cellvars:
            # An inner function holds the values that its variables had when it was made.
            if any(_captures(v.type, name) for v in [value, *self.variables.values(), *self.stack]):
                raise _assigned_too_late(name)
        self.variables[name] = value

    def _attribute(self, name: str) -> Value:
        return _attributes.get(self.out, self.stack.pop(), name)

    def _set_attribute(self, name: str) -> None:
        value, owner = self._take(2)
        _attributes.put(self.out, owner, name, value)

    def _super(self, _: Any) -> Value:
        builtin, cls, subject = self._take(3)
        if builtin.const is not super:
            raise Unsupported("a `super` of your own cannot be compiled")
        return self.out.record(Super, self.out.known_value(cls, "the class in super()"), [subject])

    def _get_item(self, _: Any) -> Value:
        return _items.get_item(self.out, *self._take(2))

    def _set_item(self, _: Any) -> None:
        value, owner, index = self._take(3)
        _items.set_item(self.out, owner, index, value)

    def _delete_item(self, _: Any) -> None:
        owner, index = self._take(2)
        _calls.special(self.out, owner, "__delitem__", index)

    def _binary(self, arg: tuple[str, bool]) -> Value:
        left, right = self._take(2)
        return _arithmetic.binary(self.out, arg[0], left, right, exact=arg[1])

    def _unary(self, symbol: str) -> Value:
        return _arithmetic.unary(self.out, symbol, self.stack.pop())

    def _compare(self, symbol: str) -> Value:
        return _compare.compare(self.out, symbol, *self._take(2))

    def _identical(self, inverted: int) -> Value:
        truth = _compare.identical(self.out, *self._take(2))
        return _conversions.negate(self.out, truth) if inverted else truth

    def _contains(self, inverted: int) -> Value:
        item, collection = self._take(2)
        truth = _items.contains(self.out, collection, item)
        return _conversions.negate(self.out, truth) if inverted else truth

    def _truth(self, _: Any) -> Value:
        return _conversions.truth(self.out, self.stack.pop())

    def _negate(self, _: Any) -> Value:
        return _conversions.negate(self.out, self._truth(None))

    def _convert(self, arg: tuple[Any, int]) -> None:
        function, depth = arg
        self.stack[-depth] = _strings.converted(self.out, function, self.stack[-depth])

    def _format(self, count: int) -> Value:
        return _strings.formatted(self.out, *self._take(count))

    def _join(self, count: int) -> Value:
        return _strings.joined(self.out, *self._take(count))

    def _call(self, arg: tuple[int, tuple[str, ...]]) -> Value:
        count, names = arg
        callee, *arguments = [v for v in self._take(count + 2) if v.type != (NULL,)]
        if callee.const is super:
            first = self.out.instance.code.co_varnames[0]
            self.stack += [callee, *(arguments or map(self._load, ("__class__", first)))]
            return self._super(None)
        if _is_generator_expression(callee):
            arguments = [_iteration.iterate_for_expression(self.out, *arguments)]
        positional = len(arguments) - len(names)
        keywords = dict(zip(names, arguments[positional:]))
        self.out.instance.site = self._site
        return _calls.call(self.out, callee, *arguments[:positional], **keywords)

    def _call_with_names(self, count: int) -> Value:
        return self._call((count, tuple(n.const for n in self.out.fields(self.stack.pop()))))

    def _call_with_tuple(self, _: Any) -> Value:
        callee, packed, *keywords = [value for value in self._take(4) if value.type != (NULL,)]
        if keywords:
            raise Unsupported(
                "`*` with keywords in a call cannot be compiled", "name the arguments"
            )
        out = self.out
        return out.split(packed, lambda case: _calls.call(out, callee, *_items.parts(out, case)))

    def _function(self, _: Any) -> Value:
        body = _program.Body(self.stack.pop().const, self.out.instance.scope)
        return self.out.record(Closure, body, [])

    def _capture(self, _: Any) -> Value:
        cells, function = self._take(2)
        if _iteration.holds_iterator(cells.type) and not self.out.instance.in_runtime:
            raise Unsupported("an inner function cannot use an iterator", "make a list of it")
        return self.out.record(Closure, function.atom.detail, self.out.fields(cells))

    def _iterate(self, _: Any) -> Value:
        subject = self.stack.pop()
        if self.stack and _is_generator_expression(self.stack[-1]):
            return subject  # `_call` takes the iterator, as not every Python does so here
        return _iteration.iterate(self.out, subject)

    def _unpack(self, count: int) -> None:
        self.stack += reversed(_patterns.unpack(self.out, self.stack.pop(), count))

    def _unpack_starred(self, counts: tuple[int, int]) -> None:
        atom = self.out.instance.container_at(self._site, list)
        self.stack += reversed(_patterns.unpack_starred(self.out, self.stack.pop(), *counts, atom))

    def _length(self, _: Any) -> Value:
        return _conversions.length(self.out, self.stack[-1])

    def _is_sequence(self, _: Any) -> Value:
        return _patterns.is_sequence(self.out, self.stack[-1])

    def _match_class(self, count: int) -> Value:
        subject, pattern, names = self._take(3)
        cls = self.out.known_value(pattern, "the class of a pattern")
        keywords = [name.const for name in self.out.fields(names)]
        return _patterns.match_class(self.out, subject, cls, count, keywords)

    def _build_tuple(self, count: int) -> Value:
        return self.out.make_tuple(self._take(count))

    def _build_slice(self, count: int) -> Value:
        return self.out.record(Slice, None, [*self._take(count), constant(None)][:3])

    def _build(self, cls: type, method: str, rows: list[list[Value]]) -> Value:
        atom: Container = self.out.instance.container_at(self._site, cls)
        container = _heap.new_container(self.out, atom)
        for row in rows:
            _calls.special(self.out, container, method, *row)
        return container

    def _build_list(self, count: int) -> Value:
        return self._build(list, "append", [[item] for item in self._take(count)])

    def _build_set(self, count: int) -> Value:
        return self._build(set, "add", [[item] for item in self._take(count)])

    def _build_dict(self, count: int) -> Value:
        flat = self._take(2 * count)
        return self._build(dict, "__setitem__", [flat[i : i + 2] for i in range(0, len(flat), 2)])

    def _build_dict_from_keys(self, count: int) -> Value:
        keys = _patterns.unpack(self.out, self.stack.pop(), count)
        return self._build(dict, "__setitem__", [*map(list, zip(keys, self._take(count)))])

    def _add_to(self, arg: tuple[str, int, int]) -> None:
        method, count, depth = arg
        row = self._take(count)
        _calls.special(self.out, self.stack[-depth], method, *row)


def _is_generator_expression(value: Value) -> bool:
    return any(
        isinstance(atom, Record) and atom.cls is Closure and atom.detail.code.co_name == "<genexpr>"  # type: ignore[attr-defined]
        for atom in value.type
    )


def _assigned_too_late(name: str) -> Unsupported:
    return Unsupported(
        f"`{name}` is assigned after an inner function that uses it was made",
        "pass it as an argument, or make the function a method",
    )


def _captures(kind: Type, name: str) -> bool:
    """Whether a function or a generator of this type may have a copy of the variable `name`."""
    for atom in kind:
        if isinstance(atom, Record):
            if isinstance(atom.detail, _program.Body) and name in atom.detail.code.co_freevars:
                return True
            if any(_captures(field, name) for field in atom.fields):
                return True
    return False
