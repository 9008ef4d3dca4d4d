"""CPython's bytecode, which changes with each version, as a small set of operations that do not.

Bytecode and not source, because a class typed at the prompt or sent to a worker has no source.
"""

import builtins
import dis
import enum
import inspect
import sys
from types import CodeType
from typing import Any, NamedTuple

_VERSION = sys.version_info[:2]


class Marker(enum.Enum):
    MISSING = "nothing"  # an attribute or a variable that is not set
    NULL = "null"  # CPython's filler beside a callable
    TEXT = "a string"  # one that cannot be made later, and so serves only `raise`


class Op(NamedTuple):
    """An operation on the stack. `target` is the label that it may jump to."""

    name: str
    arg: Any = None
    target: int | None = None
    line: int = 0
    offset: int = 0  # of its instruction


_NULL = Op("const", Marker.NULL)
_POP = Op("pop")
_IGNORED = frozenset(
    "RESUME NOP PRECALL EXTENDED_ARG MAKE_CELL COPY_FREE_VARS KW_NAMES NOT_TAKEN CACHE".split()
)
_SAME = {
    "LOAD_CONST": "const",
    "LOAD_SMALL_INT": "const",
    "LOAD_FAST_CHECK": "load",
    "LOAD_DEREF": "load",
    "LOAD_CLOSURE": "load_unchecked",
    "LOAD_FAST": "load" if _VERSION == (3, 11) else "load_unchecked",
    "LOAD_FAST_BORROW": "load_unchecked",
    "STORE_FAST": "store",
    "STORE_DEREF": "store",
    "STORE_GLOBAL": "set_global",
    "STORE_ATTR": "set_attribute",
    "BINARY_SUBSCR": "get_item",
    "STORE_SUBSCR": "set_item",
    "DELETE_SUBSCR": "delete_item",
    "COMPARE_OP": "compare",
    "IS_OP": "identical",
    "CONTAINS_OP": "contains",
    "UNARY_NOT": "negate",
    "TO_BOOL": "truth",
    "POP_TOP": "pop",
    "POP_ITER": "pop",
    "COPY": "copy",
    "SWAP": "swap",
    "BUILD_TUPLE": "build_tuple",
    "BUILD_LIST": "build_list",
    "BUILD_SET": "build_set",
    "BUILD_MAP": "build_dict",
    "BUILD_CONST_KEY_MAP": "build_dict_from_keys",
    "BUILD_SLICE": "build_slice",
    "UNPACK_SEQUENCE": "unpack",
    "YIELD_VALUE": "yield",
    "GET_LEN": "length",
    "MATCH_SEQUENCE": "is_sequence",
    "MATCH_CLASS": "match_class",
    "GET_ITER": "iterate",
    "RETURN_VALUE": "return",
    "RAISE_VARARGS": "raise",
    "RERAISE": "raise",
}
_FIXED = {
    "PUSH_NULL": [_NULL],
    "RETURN_GENERATOR": [Op("const", None)],
    "UNARY_NEGATIVE": [Op("unary", "-")],
    "UNARY_POSITIVE": [Op("unary", "+")],
    "INTRINSIC_UNARY_POSITIVE": [Op("unary", "+")],
    "UNARY_INVERT": [Op("unary", "~")],
    "END_FOR": [_POP, _POP] if _VERSION == (3, 12) else [_POP],
    "BINARY_SLICE": [Op("build_slice", 2), Op("get_item")],
    "STORE_SLICE": [Op("build_slice", 2), Op("set_item")],
    "LOAD_ASSERTION_ERROR": [Op("const", AssertionError)],
    "FORMAT_SIMPLE": [Op("format", 1)],
    "FORMAT_WITH_SPEC": [Op("format", 2)],
}
_ADDERS = {
    "LIST_APPEND": ("append", 1),
    "LIST_EXTEND": ("extend", 1),
    "SET_ADD": ("add", 1),
    "SET_UPDATE": ("update", 1),
    "DICT_UPDATE": ("update", 1),
    "MAP_ADD": ("__setitem__", 2),
}
_STARRED = "`*` beside other items in a call or a tuple cannot be compiled; write the items out"
_REFUSED = {
    "BEFORE_WITH": "`with` cannot be compiled; call methods before and after instead",
    "LOAD_SPECIAL": "`with` cannot be compiled; call methods before and after instead",
    "INTRINSIC_LIST_TO_TUPLE": _STARRED,
    "LIST_TO_TUPLE": _STARRED,
    "CALL_FUNCTION_EX": "`*` with keywords in a call cannot be compiled; name the arguments",
    "IMPORT_NAME": "`import` cannot be compiled; move it to the top of the file",
    "DICT_MERGE": "`**` in a call cannot be compiled; name the arguments",
    "DELETE_ATTR": "deleting an attribute cannot be compiled; set it to None",
    "MATCH_MAPPING": "a dict as a pattern cannot be compiled; test its keys with `if`",
    "GET_YIELD_FROM_ITER": "`yield from` cannot be compiled; write the loop",
}
_DEFAULTS = "an inner function with a default argument cannot be compiled; pass the argument"
_CONVERSIONS = {1: str, 2: repr, 3: ascii}
_NONLOCAL = (
    "`nonlocal`, or `:=` in a comprehension, cannot be compiled; "
    "keep the state in an attribute, or write a loop"
)
_RING = frozenset("+ - * << >> ^ |".split())
_REDUCING = frozenset("& % >>".split())


def operations(code: CodeType) -> list[Op]:
    """The operations of `code`, with a ``label`` wherever a jump lands."""
    instructions = list(dis.get_instructions(code))
    result, line, keywords = [], code.co_firstlineno, ()
    for index, instruction in enumerate(instructions):
        line = (instruction.positions and instruction.positions.lineno) or line
        ops = [Op("label", instruction.offset)] if instruction.is_jump_target else []
        if instruction.opname == "KW_NAMES":
            keywords = code.co_consts[instruction.arg or 0]
        elif instruction.opname == "CALL":
            ops.append(Op("call", (instruction.arg, keywords)))
            keywords = ()
        elif instruction.opname == "BINARY_OP" and instruction.argrepr != "[]":
            ops.append(Op("binary", (instruction.argrepr, _is_reduced_later(instructions, index))))
        else:
            ops += _simplify(instruction, code)
        result += [op._replace(line=line, offset=instruction.offset) for op in ops]
    handles_errors = any(instruction.opname == "PUSH_EXC_INFO" for instruction in instructions)
    if handles_errors and code.co_flags & inspect.CO_GENERATOR:
        # Its `finally` would have to run when a loop abandons it.
        return [Op("refuse", "`try` in a generator cannot be compiled", None, line), Op("return")]
    return result


def _simplify(instruction: dis.Instruction, code: CodeType) -> list[Op]:
    name, value, number = instruction.opname, instruction.argval, instruction.arg or 0
    if name == "CALL_INTRINSIC_1":
        name = instruction.argrepr
    if name in _IGNORED:
        return []
    if name == "STORE_DEREF" and value in code.co_freevars:
        return [Op("refuse", _NONLOCAL)]
    if name in _SAME:
        return [Op(_SAME[name], value)]
    if name in _FIXED:
        return _FIXED[name]
    if name in _ADDERS:
        return [Op("add_to", (*_ADDERS[name], number))]
    if "JUMP" in name:
        return _jump(name, value)
    if name.count("_FAST") == 2:
        first = "store" if name.startswith("STORE") else "load_unchecked"
        second = "store" if name.endswith("STORE_FAST") else "load_unchecked"
        return [Op(first, value[0]), Op(second, value[1])]
    match name:
        case "BINARY_OP":
            return [Op("get_item")]
        case "RETURN_CONST":
            return [Op("const", value), Op("return")]
        case "LOAD_GLOBAL":
            ops = [Op("global", value), *[_NULL] * (number & 1)]
            return ops if _VERSION >= (3, 13) else ops[::-1]
        case "LOAD_METHOD":
            return [Op("attribute", value), _NULL]
        case "LOAD_ATTR":
            return [Op("attribute", value), *[_NULL] * (number & 1 if _VERSION > (3, 11) else 0)]
        case "LOAD_SUPER_ATTR":
            return [Op("super"), Op("attribute", value), *[_NULL] * (number & 1)]
        case "LOAD_FAST_AND_CLEAR":
            return [Op("load_unchecked", value), Op("const", Marker.MISSING), Op("store", value)]
        case "DELETE_FAST":
            return [Op("load", value), _POP, Op("const", Marker.MISSING), Op("store", value)]
        case "LOAD_COMMON_CONSTANT":
            return [Op("const", getattr(builtins, instruction.argrepr, AssertionError))]
        case "CALL_KW":
            return [Op("call_with_names", number)]
        case "CALL_FUNCTION_EX" if not number & 1:
            return [*[_POP] * (_VERSION >= (3, 14)), Op("call_with_tuple")]
        case "FOR_ITER":
            return [Op("next", _VERSION > (3, 11), value)]
        case "MAKE_FUNCTION" if not number & 3:
            closure = [Op("capture")] * bool(number & 8)
            return [Op("function"), *closure, *[Op("swap", 2), _POP] * bool(number & 4)]
        case "SET_FUNCTION_ATTRIBUTE" if not number & 3:
            return [Op("capture")] if number == 8 else [Op("swap", 2), _POP]
        case "MAKE_FUNCTION" | "SET_FUNCTION_ATTRIBUTE":
            return [Op("refuse", _DEFAULTS)]
        case "CONVERT_VALUE":
            return [Op("convert", (_CONVERSIONS[number], 1))]
        case "FORMAT_VALUE":
            count = 2 if number & 4 else 1
            convert = [Op("convert", (_CONVERSIONS[number & 3], count))] if number & 3 else []
            return [*convert, Op("format", count)]
        case "BUILD_STRING":
            return [Op("join", number)]
        case "UNPACK_EX":
            return [Op("unpack_starred", (number & 255, number >> 8))]
    return [Op("refuse", _REFUSED.get(name, f"this construct ({name}) cannot be compiled"))]


def _jump(name: str, target: int) -> list[Op]:
    if name.endswith("_OR_POP"):
        return [Op("copy", 1), Op("branch", "TRUE" in name, target), _POP]
    if name.endswith("_NONE"):
        return [Op("const", None), Op("identical", 0), Op("branch", "NOT" not in name, target)]
    if "_IF_" in name:
        return [Op("branch", "TRUE" in name, target)]
    return [Op("jump", None, target)]


def _is_reduced_later(instructions: list[dis.Instruction], index: int) -> bool:
    """Whether a result only feeds a ``%``, ``&`` or ``>>``, and so may be of any width."""
    if instructions[index].argrepr.rstrip("=") not in _RING:
        return False
    height = 1
    for position in range(index + 1, len(instructions)):
        later = instructions[position]
        if later.is_jump_target or "JUMP" in later.opname or later.opname in ("SWAP", "COPY"):
            return False
        if later.opname == "BINARY_OP" and height <= 2:
            reduces = later.argrepr.rstrip("=") in _REDUCING
            return reduces or _is_reduced_later(instructions, position)
        height += dis.stack_effect(later.opcode, later.arg)
        if height <= 1 and later.opname not in ("EXTENDED_ARG", "NOP"):
            return False
    return False
