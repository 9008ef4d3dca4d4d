"""Truth, identity, equality, order and hashing."""

import operator
import types
from collections.abc import Sequence

from cnpy.compiler import _arithmetic, _attributes, _calls, _heap, _integers, _items, _strings
from cnpy.compiler import _memory_map as memory
from cnpy.compiler._census import IDENTITY
from cnpy.compiler._errors import OVERFLOW, Unsupported
from cnpy.compiler._runtime import sequences
from cnpy.compiler._runtime.structs import Struct
from cnpy.compiler._types import (
    BOOL,
    NONE,
    STR,
    TEXT,
    Array,
    Atom,
    Const,
    Container,
    Record,
    Shape,
    Symbol,
)
from cnpy.compiler._values import UNKNOWN, Emitter, Value, integer, known

NAMES = {"<": "lt", "<=": "le", ">": "gt", ">=": "ge", "==": "eq", "!=": "ne"}
_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "==": "==", "!=": "!="}
_GOLDEN = 0x9E3779B97F4A7C15


def truth(out: Emitter, value: Value) -> Value:
    if value.type == (BOOL,):
        return value
    result = out.split(value, lambda case: _truth(out, case))
    if NONE in value.type and result.const is UNKNOWN:
        result = Value(result.type, result.words)
        result.tells = value, tuple(atom for atom in value.type if atom is not NONE), value.type
    return result


def _truth(out: Emitter, value: Value) -> Value:
    value = _arithmetic.widen_narrow(out, value)
    atom = value.atom
    if _attributes.method(out, atom, "__bool__"):
        return _calls.require(out, _calls.special(out, value, "__bool__"), bool)
    if _attributes.method(out, atom, "__len__"):
        return truth(out, _items.length(out, value))
    if _strings.is_built(atom):
        return _truth(out, _strings.letters(out, value))
    if value.const is not UNKNOWN:
        return known(bool(value.const))
    if _arithmetic.is_number(atom):
        return _numbers(out, "!=", value, integer(0))
    if atom is STR:
        return _numbers(out, "!=", string_property(out, value, memory.LENGTHS), integer(0))
    if isinstance(atom, Symbol) and atom.members:
        return out.switch(value.words[0], atom.members.items(), lambda member: known(bool(member)))
    if isinstance(atom, Record):
        return known(bool(atom.fields) or not issubclass(atom.cls, tuple))
    if not (hasattr(atom.cls, "__bool__") or hasattr(atom.cls, "__len__")):
        return known(True)
    _calls.refuse(out, "a test of the truth of", value)


def negate(out: Emitter, value: Value) -> Value:
    if value.const is not UNKNOWN:
        return known(not value.const)
    result = Value((BOOL,), [out.emit(f"xor i64 {value.words[0]}, 1")])
    if value.tells is not None:
        result.tells = value.tells[0], value.tells[2], value.tells[1]
    return result


def string_property(out: Emitter, string: Value, table: int) -> Value:
    return integer(out.load("i", out.pointer(out.context(table), string.words[0]), "strings")[0])


def _same_word(out: Emitter, left: Value, right: Value) -> Value:
    return out.boolean(out.emit(f"icmp eq i64 {left.words[0]}, {right.words[0]}"))


def _all_objects(*values: Value) -> bool:
    atoms = [atom for value in values for atom in value.type]
    return all(isinstance(a, Shape | Container) or a is NONE for a in atoms)


def identical(out: Emitter, left: Value, right: Value) -> Value:
    """``left is right``."""
    for value, other in ((left, right), (right, left)):
        if len(other.type) == 1 and isinstance(other.atom, Const):
            if not any(atom.cls is other.atom.cls is types.FunctionType for atom in value.type):
                return out.is_one_of(value, other.type)
    if _all_objects(left, right):
        return _same_word(out, left, right)
    return out.split_both(left, right, lambda a, b: _identical(out, a, b))


def _identical(out: Emitter, left: Value, right: Value) -> Value:
    a, b = left.atom, right.atom
    if isinstance(a, Const) and isinstance(b, Const) and TEXT not in (a, b):
        return known(a is b)
    if a.cls is not b.cls:
        return known(False)
    if (
        _all_objects(left, right)
        or (a is b and a is not STR and isinstance(a, Symbol))
        or a is BOOL
    ):
        return _same_word(out, left, right)
    raise Unsupported(
        f"`is` between two values of class {a.cls.__name__} cannot be compiled",
        "use `==`, or compare a number that identifies them",
    )


def compare(out: Emitter, symbol: str, left: Value, right: Value) -> Value:
    if symbol in ("==", "!=") and _compared_by_identity(out, left, right):
        same = identical(out, left, right)
        return same if symbol == "==" else negate(out, same)
    return out.split_both(left, right, lambda a, b: _compare(out, symbol, a, b))


def _compared_by_identity(out: Emitter, *values: Value) -> bool:
    return all(
        atom is NONE
        or isinstance(atom, Shape)
        and atom.cls is not types.SimpleNamespace
        and not any(_attributes.method(out, atom, name) for name in ("__eq__", "__ne__"))
        for value in values
        for atom in value.type
    )


def same(out: Emitter, left: Value, right: Value) -> Value:
    """``left is right or left == right``: how containers and tuples compare their items."""

    def case(a: Value, b: Value) -> Value:
        if _arithmetic.is_float(a.atom) and _arithmetic.is_float(b.atom):
            # Whether two NaNs are the same object, only the interpreter knows.
            out.trap_if(out.emit(f"fcmp uno double {a.words[0]}, {b.words[0]}"))
        if _all_objects(a, b) and a.atom is not NONE is not b.atom:
            return out.when(_same_word(out, a, b), lambda: known(True), lambda: equal(a, b))
        return equal(a, b)

    def equal(a: Value, b: Value) -> Value:
        return truth(out, compare(out, "==", a, b))

    if _compared_by_identity(out, left, right):
        return identical(out, left, right)
    return out.split_both(left, right, case)


def _compare(out: Emitter, symbol: str, left: Value, right: Value) -> Value:
    if "float32" in (left.atom.cls.__name__, right.atom.cls.__name__):
        raise Unsupported("NumPy compares a float32 in single precision", "convert it with float()")
    left, right = _arithmetic.widen_narrow(out, left), _arithmetic.widen_narrow(out, right)
    a, b = left.atom, right.atom
    if _arithmetic.is_number(a) and _arithmetic.is_number(b):
        names = [f"__{NAMES[each]}__" for each in (symbol, _MIRRORED[symbol])]
        _arithmetic.refuse_redefined(out, names, a, b)
        return _numbers(out, symbol, left, right)
    if _strings.is_string(a) and _strings.is_string(b) and not a is b is STR:
        return _compare(out, symbol, _strings.letters(out, left), _strings.letters(out, right))
    if (a is not b or symbol not in ("==", "!=")) and any(map(_strings.is_string_enum, (a, b))):
        return compare(out, symbol, _strings.plain(out, left), _strings.plain(out, right))
    if a is b is STR:
        if symbol not in ("==", "!="):
            left, right = (string_property(out, side, memory.RANKS) for side in (left, right))
        return _numbers(out, symbol, integer(left.words[0]), integer(right.words[0]))
    if symbol == "!=" and not any(_attributes.method(out, atom, "__ne__") for atom in (a, b)):
        return negate(out, truth(out, _compare(out, "==", left, right)))
    attempts = [
        (f"__{NAMES[symbol]}__", left, right),
        (f"__{NAMES[_MIRRORED[symbol]]}__", right, left),
    ]
    if b.cls is not a.cls and issubclass(b.cls, a.cls):
        attempts.reverse()
    return _arithmetic.first_implemented(out, attempts, lambda: _built_in(out, symbol, left, right))


def _built_in(out: Emitter, symbol: str, left: Value, right: Value) -> Value:
    """Compare what has no method for it."""
    a, b = left.atom, right.atom
    if any(_is_unknowable(atom) for atom in (a, b)) and not (a is b and _is_enum(a)):
        if NONE not in (a, b) or isinstance(a, Array) or isinstance(b, Array):
            _calls.refuse(out, symbol, *(s for s in (left, right) if _is_unknowable(s.atom)))
    if TEXT in (a, b):
        _calls.refuse(out, symbol, left, right)
    if a.cls is b.cls is types.SimpleNamespace:
        out.trap("`==` compares all the attributes of two SimpleNamespaces; use a class, or `is`")
    if a.cls is types.MethodType and a.key == b.key and symbol == "==":
        return identical(out, *out.fields(left), *out.fields(right))
    records = isinstance(a, Record) and isinstance(b, Record)
    tuples = issubclass(a.cls, tuple) and issubclass(b.cls, tuple)
    if records and (tuples or (a.key == b.key and symbol == "==")):
        return _in_order(out, symbol, out.fields(left), out.fields(right))
    if isinstance(a, Container) or isinstance(b, Container):
        if symbol == "==" and (tuples or (a.cls is b.cls and not a.hashed)):
            return _calls.call_python(out, sequences.are_equal, left, right)
        if symbol != "==" or getattr(a, "hashed", False) and getattr(b, "hashed", False):
            _calls.refuse(out, symbol, left, right)
    if symbol != "==":
        out.trap()
    return known(False) if records else _identical(out, left, right)


def _is_enum(atom: Atom) -> bool:
    return isinstance(atom, Symbol) and bool(atom.members)


def _is_unknowable(atom: Atom) -> bool:
    """Whether `atom` compares in a way of its own that we have no code for."""
    if isinstance(atom, Symbol) and atom is not STR and not atom.is_int:
        return atom.cls.__eq__ is not object.__eq__
    return isinstance(atom, Array) or issubclass(atom.cls, Struct)


def _in_order(out: Emitter, symbol: str, left: Sequence[Value], right: Sequence[Value]) -> Value:
    """Compare tuples: by the first items that differ, or else by length."""
    if not left or not right:
        return known(getattr(operator, NAMES[symbol])(len(left), len(right)))
    if symbol != "==" and all(_is_unordered_record(out, atom) for atom in left[0].type):
        # Python raises unless they are equal; code for every pair of classes is not worth that.
        out.trap()

    def on_a_tie() -> Value:
        try:
            with out.all_or_nothing():
                return _in_order(out, symbol, left[1:], right[1:])
        except Unsupported as refusal:
            if symbol == "==":
                raise
            out.trap(str(refusal))  # the entries of a heap seldom tie all the way

    return out.when(
        same(out, left[0], right[0]),
        on_a_tie,
        lambda: known(False) if symbol == "==" else compare(out, symbol, left[0], right[0]),
    )


def _is_unordered_record(out: Emitter, atom: Atom) -> bool:
    plain = isinstance(atom, Record) and not issubclass(atom.cls, tuple)
    return plain and not any(_attributes.method(out, atom, name) for name in ("__lt__", "__gt__"))


def _numbers(out: Emitter, symbol: str, left: Value, right: Value) -> Value:
    name = NAMES[symbol]
    if left.const is not UNKNOWN and right.const is not UNKNOWN:
        return known(bool(getattr(operator, name)(left.const, right.const)))
    integers = [side for side in (left, right) if not _arithmetic.is_float(side.atom)]
    if len(integers) == 2:
        a, b = _integers.exact(out, left), _integers.exact(out, right)
        bits, sign = max(a[1], b[1]), "" if symbol in ("==", "!=") else "s"
        operands = f"{_integers.resize(out, a, bits)}, {_integers.resize(out, b, bits)}"
        return out.boolean(out.emit(f"icmp {sign}{name} i{bits} {operands}"))
    x, y = _arithmetic.as_float(out, left), _arithmetic.as_float(out, right)
    for side in integers:
        # Python compares exactly. Rounding can only matter where it makes the two equal.
        rounded = out.emit(f"xor i1 {_integers.is_exact_float(out, side)}, true")
        out.trap_if(
            out.emit(f"and i1 {rounded}, {out.emit(f'fcmp oeq double {x}, {y}')}"), OVERFLOW
        )
    return out.boolean(out.emit(f"fcmp {'u' if symbol == '!=' else 'o'}{name} double {x}, {y}"))


def hash_of(out: Emitter, value: Value) -> Value:
    """A number that is equal for equal keys. It is not Python's hash, and never shows."""
    mixed = out.emit(f"mul i64 {raw_hash(out, value)}, {_GOLDEN}")
    return integer(out.emit(f"xor i64 {mixed}, {out.emit(f'lshr i64 {mixed}, 32')}"))


def raw_hash(out: Emitter, value: Value) -> str:
    """What `hash_of` mixes; for an integer, the integer itself."""
    return out.split(value, lambda case: integer(_hash_case(out, case))).words[0]


def _hash_case(out: Emitter, value: Value) -> str:
    atom = value.atom
    if atom.cls.__hash__ is None:
        out.trap()
    if _attributes.method(out, atom, "__hash__"):
        return raw_hash(out, _calls.require(out, _calls.special(out, value, "__hash__"), int))
    if isinstance(atom, Shape):
        atom.hashed.widen((NONE,))
        return _heap.require_set(out, _heap.load_field(out, value, IDENTITY)).words[0]
    if _strings.is_string(atom) or _strings.is_string_enum(atom):
        return _strings.hash_of(out, value).words[0]
    if isinstance(atom, Container) or _is_unknowable(atom):
        _calls.refuse(out, "__hash__", value, advice="as a key, use a tuple written out: (a, b)")
    if isinstance(atom, Record):
        total = "1"
        for field in out.fields(value):
            total = out.emit(
                f"add i64 {hash_of(out, integer(total)).words[0]}, {raw_hash(out, field)}"
            )
        return total
    if atom.words == "f":
        return _hash_float(out, value.words[0])
    return value.words[0] if value.words else "0"


def _hash_float(out: Emitter, word: str) -> str:
    """A whole number hashes as the integer that it equals: by its lowest 64 bits."""
    whole = out.call_external("i64", "llvm.fptosi.sat.i64.f64", f"double {word}")
    is_whole = out.emit(f"fcmp oeq double {word}, {out.emit(f'sitofp i64 {whole} to double')}")
    bits = out.emit(f"bitcast double {word} to i64")
    mixed = out.emit(f"xor i64 {bits}, {out.emit(f'lshr i64 {bits}, 32')}")
    # From 2**63 to 2**127 it is the 53 bits of its fraction, shifted left by 11 to 75 places.
    exponent = out.emit(f"and i64 {out.emit(f'lshr i64 {bits}, 52')}, 2047")
    shift = out.emit(f"sub i64 {exponent}, 1075")
    is_wide = out.emit(f"icmp ule i64 {out.emit(f'sub i64 {shift}, 11')}, 64")
    fraction = out.emit(f"or i64 {out.emit(f'and i64 {bits}, {2**52 - 1}')}, {2**52}")
    shifted = out.emit(f"shl i64 {fraction}, {shift}")
    low = out.select(out.emit(f"icmp ult i64 {shift}, 64"), "i", shifted, "0")
    low = out.select(out.emit(f"icmp slt i64 {bits}, 0"), "i", out.emit(f"sub i64 0, {low}"), low)
    return out.select(is_wide, "i", low, out.select(is_whole, "i", whole, mixed))
