"""NumPy: the elements of arrays, a few of their methods, and functions of single numbers."""

import math
from typing import Any

import numpy as np

from cnpy.compiler._emit import _integers
from cnpy.compiler._emit._values import Emitter, Value, constant, integer
from cnpy.compiler._errors import OVERFLOW, Unsupported
from cnpy.compiler._registry import lowered, lowers, methods_of
from cnpy.compiler._runtime.iterators import Forwards
from cnpy.compiler._runtime.primitives import hand_over, refuse, same
from cnpy.compiler._translate import _conversions, _numbers
from cnpy.compiler._translate._callbacks import calling_back
from cnpy.compiler._translate._lookup import is_tuple
from cnpy.compiler._translate._numbers import is_float, is_number
from cnpy.compiler._types._atoms import BOOL, NUMBERS, NUMPY_FLOAT, Array, Container, Record

_WHOLE_ARRAYS = "only single elements of an array compile, not slices or masks"


def _shape(out: Emitter, array: Value) -> Value:
    return out.make_tuple([integer(word) for word in array.words[1:]])


def _product(out: Emitter, words: tuple[str, ...]) -> str:
    total = "1"
    for word in words:
        total = out.emit(f"mul nsw i64 {total}, {word}")
    return total


def _locate(out: Emitter, array: Value, index: Value) -> tuple[str, int]:
    """The address that `index` leads to, and the number of axes that it uses up."""
    indices = out.fields(index) if is_tuple(index.atom) else [index]
    if len(indices) > array.atom.ndim:
        out.trap()
    offset = "0"
    for each, size in zip(indices, array.words[1:]):
        if any(isinstance(a, Record | Array | Container) or a is BOOL for a in each.type):
            raise Unsupported(_WHOLE_ARRAYS, "loop over the elements")
        scaled = out.emit(f"mul nsw i64 {offset}, {size}")
        offset = out.emit(f"add nsw i64 {scaled}, {_conversions.position(out, each, size)}")
    rest = (offset, str(array.atom.dtype.itemsize), *array.words[1 + len(indices) :])
    return out.emit(f"add i64 {array.words[0]}, {_product(out, rest)}"), len(indices)


def _element(out: Emitter, atom: Array, address: str) -> tuple[str, str]:
    """The LLVM type of an element, and the operands that name it in memory."""
    size = atom.dtype.itemsize
    kind = {4: "float", 8: "double"}[size] if atom.dtype.kind == "f" else f"i{8 * size}"
    return kind, f"ptr {out.pointer(address)}, align 1, !tbaa {out.late('alias', 'arrays')}"


def _get_item(out: Emitter, array: Value, index: Value) -> Value:
    def case(one: Value) -> Value:
        atom = array.atom
        address, axes = _locate(out, array, one)
        if axes < atom.ndim:
            for _ in range(axes):
                atom = atom.row
            return Value((atom,), [address, *array.words[1 + axes :]])
        kind, place = _element(out, atom, address)
        word = out.emit(f"load {kind}, {place}")
        if kind == "float":
            word = out.emit(f"fpext float {word} to double")
        elif atom.dtype.kind == "b":
            return out.boolean(out.emit(f"icmp ne i8 {word}, 0"))
        elif atom.dtype.itemsize < 8:
            word = out.emit(f"{'sext' if atom.dtype.kind == 'i' else 'zext'} {kind} {word} to i64")
        return Value((NUMBERS[atom.dtype.type],), [word])

    return out.split(index, case)


def _set_item(out: Emitter, array: Value, index: Value, value: Value) -> Value:
    def case(one: Value, item: Value) -> Value:
        atom = array.atom
        atom.group.written = out.instance.has_effects = True
        address, axes = _locate(out, array, one)
        if axes < atom.ndim:
            raise Unsupported(_WHOLE_ARRAYS, "loop over the elements")
        kind, place = _element(out, atom, address)
        out.do(f"store {kind} {_as_element(out, atom, item)}, {place}")
        return constant(None)

    return out.split_both(index, value, case)


def _as_element(out: Emitter, atom: Array, item: Value) -> str:
    dtype, bits = atom.dtype, 8 * atom.dtype.itemsize
    if dtype.kind == "b":
        return out.emit(f"trunc i64 {_conversions.truth(out, item).words[0]} to i8")
    item = _numbers.widen_narrow(out, item)
    if not is_number(item.atom):
        out.trap()
    if dtype.kind == "f":
        word = _numbers.as_float(out, item)
        return word if bits == 64 else out.emit(f"fptrunc double {word} to float")
    if is_float(item.atom):
        item = _numbers.float_to_integer(out, item.words[0])
    number = _integers.resize(out, _integers.exact(out, item), 128)
    lowest = -(2 ** (bits - 1)) if dtype.kind == "i" else 0
    above = out.emit(f"sub i128 {number}, {lowest}")
    out.trap_if(out.emit(f"icmp uge i128 {above}, {2**bits}"), OVERFLOW)
    return _integers.resize(out, (number, 128), bits)


@methods_of(np.ndarray)
class Methods:
    """Those whose results do not depend on the order of their work."""

    __getitem__ = lowered(_get_item)
    __setitem__ = lowered(_set_item)
    shape = property(lowered(_shape))
    size = property(lowered(lambda out, array: integer(_product(out, array.words[1:]))))
    ndim = property(lowered(lambda out, array: integer(array.atom.ndim)))

    def __iter__(self) -> Any:
        return Forwards(self, 0)

    def fill(self: Any, value: Any, /) -> None:
        for at in range(len(self)):
            if self.ndim == 1:
                self[at] = value
            else:
                self[at].fill(value)

    def sum(self: Any) -> Any:
        if self.ndim > 1 or isinstance(self[0], (float, np.floating)):
            refuse("NumPy adds in an order of its own; write sum(array) or a loop")
        return sum(int(item) for item in self)

    def any(self: Any) -> bool:
        return any(row if self.ndim == 1 else row.any() for row in self)

    def all(self: Any) -> bool:
        return all(row if self.ndim == 1 else row.all() for row in self)

    def argmin(self: Any) -> int:
        return _first_best(self, False)

    def argmax(self: Any) -> int:
        return _first_best(self, True)

    def min(self: Any) -> Any:
        return _extreme(self, False)

    def max(self: Any) -> Any:
        return _extreme(self, True)


def _extreme(array: Any, largest: bool) -> Any:
    best = array[_first_best(array, largest)]
    if isinstance(best, float) and best == 0.0:
        for item in array:
            if item == 0.0 and math.copysign(1.0, item) != math.copysign(1.0, best):
                hand_over("NumPy chooses between 0.0 and -0.0 in its own way")
    return best


def _first_best(array: Any, largest: bool) -> int:
    best, record = 0, array[0]
    for at, item in enumerate(array):
        if not same(item, record) and (item > record) == largest:
            best, record = at, item
    return best


for _ufunc in (np.exp, np.log, np.log2, np.log10, np.sqrt, np.sin, np.cos, np.tan, np.hypot):
    lowers(_ufunc)(calling_back(_ufunc, _ufunc.nin, NUMPY_FLOAT))
