"""CPython's bytecode, which changes with each version, as a small set of operations that do not.

Bytecode and not source, because a class typed at the prompt or sent to a worker has no source.
"""

import dis
import inspect
import sys
from types import CodeType

from cnpy.compiler._errors import CompileError
from cnpy.compiler._read._operations import Op
from cnpy.compiler._read._versions import TABLES, Rule

_NONLOCAL = (
    "`nonlocal`, or `:=` in a comprehension, cannot be compiled; "
    "keep the state in an attribute, or write a loop"
)
_RING = frozenset("+ - * << >> ^ |".split())
_REDUCING = frozenset("& % >>".split())


def _this_python() -> str:
    """Bytecode keeps changing until a version's release candidates."""
    major, minor, _, level, _ = sys.version_info
    early = f" {level}" if level in ("alpha", "beta") else ""
    return f"{sys.implementation.name} {major}.{minor}{early}"


def check_python() -> None:
    """Raise a CompileError if this Python's bytecode is not known."""
    if _this_python() not in TABLES:
        raise CompileError(
            f"cannot compile on {_this_python()}: this cnpy knows the bytecode of "
            f"{', '.join(TABLES)}; use one of those, or a later cnpy"
        )


def operations(code: CodeType) -> list[Op]:
    """The operations of `code`, with a ``label`` wherever a jump lands."""
    table = TABLES.get(_this_python(), {})
    instructions = list(dis.get_instructions(code))
    result, line, keywords = [], code.co_firstlineno, ()
    for index, instruction in enumerate(instructions):
        line = (instruction.positions and instruction.positions.lineno) or line
        ops = [Op("label", instruction.offset)] if instruction.is_jump_target else []
        for op in _read(instruction, table):
            if op.name == "names":
                keywords = code.co_consts[op.arg]
                continue
            if op.name == "call":
                op, keywords = Op("call", (op.arg[0], keywords)), ()
            elif op.name == "binary":
                op = Op("binary", (op.arg[0], _is_reduced_later(instructions, index)))
            elif instruction.opname == "STORE_DEREF" and op.arg in code.co_freevars:
                op = Op("refuse", _NONLOCAL)
            ops.append(op)
        result += [op._replace(line=line, offset=instruction.offset) for op in ops]
    handles_errors = any(instruction.opname == "PUSH_EXC_INFO" for instruction in instructions)
    if handles_errors and code.co_flags & inspect.CO_GENERATOR:
        # Its `finally` would have to run when a loop abandons it.
        return [Op("refuse", "`try` in a generator cannot be compiled", None, line), Op("return")]
    return result


def _read(instruction: dis.Instruction, table: dict[str, Rule]) -> list[Op]:
    try:
        rule = table[instruction.opname]
        return rule if isinstance(rule, list) else rule(instruction)
    except LookupError:
        name = f"{instruction.opname} {instruction.argrepr}".strip()
        return [Op("refuse", f"this construct ({name}) cannot be compiled")]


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
