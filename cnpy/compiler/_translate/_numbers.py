"""Numbers of all classes: converting and comparing them, and calling the C library."""

import itertools
import operator

from cnpy.compiler._emit import _integers
from cnpy.compiler._emit._integers import is_integer
from cnpy.compiler._emit._values import UNKNOWN, Emitter, Value, float_operand, integer, known
from cnpy.compiler._errors import OVERFLOW, Unsupported
from cnpy.compiler._translate import _lookup, _refusals
from cnpy.compiler._types._atoms import BIG, FLOAT, INT, NARROW, NUMPY_FLOAT, Atom, Symbol

INFINITY = float_operand(float("inf"))


def is_float(atom: Atom) -> bool:
    return atom is FLOAT or atom is NUMPY_FLOAT


def is_number(atom: Atom) -> bool:
    return is_float(atom) or is_integer(atom)


def as_float(out: Emitter, value: Value) -> str:
    """The double of a number, as ``float`` gives it."""

    def case(one: Value) -> Value:
        one = widen_narrow(out, one)
        if not is_number(one.atom):
            _refusals.refuse(out, "float", one)
        word = one.words[0] if is_float(one.atom) else _integers.to_float(out, one)
        return Value((FLOAT,), [word])

    return out.split(value, case).words[0]


def widen_narrow(out: Emitter, value: Value) -> Value:
    """One of NumPy's narrow numbers as Python's."""
    if value.atom.cls not in NARROW:
        return value
    if value.atom.cls.__name__ == "uint64":
        return Value((BIG,), [value.words[0], "0"])
    return Value((FLOAT if value.atom.words == "f" else INT,), value.words)


def float_to_integer(out: Emitter, word: str) -> Value:
    size = out.call_external("double", "llvm.fabs.f64", f"double {word}")
    out.trap_if(out.emit(f"fcmp uge double {size}, {float_operand(2.0**63)}"), OVERFLOW)
    return integer(out.emit(f"fptosi double {word} to i64"))


def call_libm(out: Emitter, name: str, *words: str) -> str:
    """Call the C function that Python calls; trap where Python raises."""
    # `nobuiltin` keeps LLVM from rewriting the call into something that rounds differently.
    operands = [f"double {word}" for word in words]
    result = out.call_external(
        "double", name, *operands, attributes="nobuiltin nounwind memory(none)"
    )
    size = out.call_external("double", "llvm.fabs.f64", f"double {result}")
    suspect = out.emit(f"fcmp ueq double {size}, {INFINITY}")

    def look_closer() -> Value:
        fine = "false"
        for operand in operands:
            size = out.call_external("double", "llvm.fabs.f64", operand)
            fine = out.emit(f"or i1 {fine}, {out.emit(f'fcmp oeq double {size}, {INFINITY}')}")
        fine = out.emit(f"and i1 {fine}, {out.emit(f'fcmp ord double {result}, 0.0')}")
        out.trap_if(out.emit(f"xor i1 {fine}, true"))
        return integer(0)

    out.when(out.boolean(suspect), look_closer, lambda: integer(0))
    return result


def refuse_redefined(out: Emitter, methods: list[str], *atoms: Atom) -> None:
    """Members of an IntEnum are computed with as integers, whatever their class says."""
    for atom, name in itertools.product(atoms, methods):
        if isinstance(atom, Symbol) and _lookup.method(out, atom, name):
            raise Unsupported(f"the `{name}` of the IntEnum {atom} cannot be compiled", "use Enum")


COMPARISONS = {"<": "lt", "<=": "le", ">": "gt", ">=": "ge", "==": "eq", "!=": "ne"}


def compare_numbers(out: Emitter, symbol: str, left: Value, right: Value) -> Value:
    name = COMPARISONS[symbol]
    if left.const is not UNKNOWN and right.const is not UNKNOWN:
        return known(bool(getattr(operator, name)(left.const, right.const)))
    integers = [side for side in (left, right) if not is_float(side.atom)]
    if len(integers) == 2:
        a, b = _integers.exact(out, left), _integers.exact(out, right)
        bits, sign = max(a[1], b[1]), "" if symbol in ("==", "!=") else "s"
        operands = f"{_integers.resize(out, a, bits)}, {_integers.resize(out, b, bits)}"
        return out.boolean(out.emit(f"icmp {sign}{name} i{bits} {operands}"))
    x, y = as_float(out, left), as_float(out, right)
    for side in integers:
        # Python compares exactly. Rounding can only matter where it makes the two equal.
        rounded = out.emit(f"xor i1 {_integers.is_exact_float(out, side)}, true")
        out.trap_if(
            out.emit(f"and i1 {rounded}, {out.emit(f'fcmp oeq double {x}, {y}')}"), OVERFLOW
        )
    return out.boolean(out.emit(f"fcmp {'u' if symbol == '!=' else 'o'}{name} double {x}, {y}"))
