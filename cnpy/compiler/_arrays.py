"""The elements of NumPy arrays."""

from cnpy.compiler import _arithmetic, _compare, _integers, _items
from cnpy.compiler._errors import OVERFLOW, Unsupported
from cnpy.compiler._types import BOOL, NUMBERS, Array, Container, Record
from cnpy.compiler._values import Emitter, Value, constant, integer

_WHOLE_ARRAYS = "only single elements of an array compile, not slices or masks"


def attribute(out: Emitter, array: Value, name: str) -> Value:
    if name == "shape":
        return out.make_tuple([integer(word) for word in array.words[1:]])
    return integer(array.atom.ndim if name == "ndim" else _product(out, array.words[1:]))


def _product(out: Emitter, words: tuple[str, ...]) -> str:
    total = "1"
    for word in words:
        total = out.emit(f"mul nsw i64 {total}, {word}")
    return total


def _locate(out: Emitter, array: Value, index: Value) -> tuple[str, int]:
    """The address that `index` leads to, and the number of axes that it uses up."""
    indices = out.fields(index) if _items.is_tuple(index.atom) else [index]
    if len(indices) > array.atom.ndim:
        out.trap()
    offset = "0"
    for each, size in zip(indices, array.words[1:]):
        if any(isinstance(a, Record | Array | Container) or a is BOOL for a in each.type):
            raise Unsupported(_WHOLE_ARRAYS, "loop over the elements")
        scaled = out.emit(f"mul nsw i64 {offset}, {size}")
        offset = out.emit(f"add nsw i64 {scaled}, {_items.position(out, each, size)}")
    rest = (offset, str(array.atom.dtype.itemsize), *array.words[1 + len(indices) :])
    return out.emit(f"add i64 {array.words[0]}, {_product(out, rest)}"), len(indices)


def _element(out: Emitter, atom: Array, address: str) -> tuple[str, str]:
    """The LLVM type of an element, and the operands that name it in memory."""
    size = atom.dtype.itemsize
    kind = {4: "float", 8: "double"}[size] if atom.dtype.kind == "f" else f"i{8 * size}"
    return kind, f"ptr {out.pointer(address)}, align 1, !tbaa {out.late('alias', 'arrays')}"


def get_item(out: Emitter, array: Value, index: Value) -> Value:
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


def set_item(out: Emitter, array: Value, index: Value, value: Value) -> Value:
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
        return out.emit(f"trunc i64 {_compare.truth(out, item).words[0]} to i8")
    item = _arithmetic.widen_narrow(out, item)
    if not _arithmetic.is_number(item.atom):
        out.trap()
    if dtype.kind == "f":
        word = _arithmetic.as_float(out, item)
        return word if bits == 64 else out.emit(f"fptrunc double {word} to float")
    if _arithmetic.is_float(item.atom):
        item = _arithmetic.float_to_integer(out, item.words[0])
    number = _integers.resize(out, _integers.exact(out, item), 128)
    lowest = -(2 ** (bits - 1)) if dtype.kind == "i" else 0
    above = out.emit(f"sub i128 {number}, {lowest}")
    out.trap_if(out.emit(f"icmp uge i128 {above}, {2**bits}"), OVERFLOW)
    return _integers.resize(out, (number, 128), bits)
