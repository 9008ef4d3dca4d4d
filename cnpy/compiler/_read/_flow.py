"""The basic blocks of a function, and what is known about them before types are."""

import functools
from collections.abc import Iterable
from types import CodeType

from cnpy.compiler._read._bytecode import operations
from cnpy.compiler._read._operations import Op

_NO_WAY_ON = ("jump", "return", "raise")


class BasicBlock:
    def __init__(self, index: int) -> None:
        self.index = index
        self.ops: list[Op] = []
        self.following: BasicBlock | None = None
        self.target: BasicBlock | None = None
        # The variables that may still be read.
        self.live: set[str] = set()
        # Every path from here ends in `raise`, so nothing from here on needs translating.
        self.doomed = False
        # The positions of the loads whose variable is read again later.
        self.rereads: set[int] = set()
        # For the head of a loop, the variables that the loop assigns.
        self.assigned: set[str] | None = None

    @property
    def successors(self) -> list["BasicBlock"]:
        return [block for block in (self.following, self.target) if block is not None]


@functools.lru_cache(maxsize=2048)
def basic_blocks(code: CodeType, _file: str) -> list[BasicBlock]:
    """The blocks that run without an exception, in the order of the bytecode."""
    blocks = reachable_from(_cut(operations(code))[0])
    _mark_loops(blocks)
    # `super()` reads these two without naming them.
    implicit = {"__class__", *code.co_varnames[:1]} if "__class__" in code.co_freevars else set()
    changed = True
    while changed:
        changed = False
        for block in reversed(blocks):
            before = block.doomed, len(block.live)
            _update(block, implicit)
            changed |= before != (block.doomed, len(block.live))
    return blocks


def _cut(ops: list[Op]) -> list[BasicBlock]:
    blocks, labelled = [BasicBlock(0)], {}
    for op in ops:
        if op.name != "label":
            blocks[-1].ops.append(op)
        if op.name in ("label", "yield", *_NO_WAY_ON) or op.target is not None:
            blocks.append(BasicBlock(len(blocks)))
            if op.name not in _NO_WAY_ON:
                blocks[-2].following = blocks[-1]
        if op.name == "label":
            labelled[op.arg] = blocks[-1]
    for block in blocks:
        if block.ops and block.ops[-1].target is not None:
            block.target = labelled[block.ops[-1].target]
    return blocks


def can_be_skipped(code: CodeType, offset: int) -> bool:
    """Whether `code` has a way to return that avoids the instruction at `offset`."""
    blocks = basic_blocks(code, code.co_filename)
    avoided = {block for block in blocks if any(op.offset == offset for op in block.ops)}
    others = [] if blocks[0] in avoided else reachable_from(blocks[0], avoided)
    return any(op.name == "return" for block in others for op in block.ops)


def reachable_from(start: BasicBlock, avoided: Iterable[BasicBlock] = ()) -> list[BasicBlock]:
    seen, pending = {start}, [start]
    while pending:
        fresh = set(pending.pop().successors).difference(seen, avoided)
        seen |= fresh
        pending += fresh
    return sorted(seen, key=lambda block: block.index)


def assigned_in(blocks: list[BasicBlock]) -> set[str]:
    return {op.arg for block in blocks for op in block.ops if op.name == "store"}


def _mark_loops(blocks: list[BasicBlock]) -> None:
    # A loop may be left and entered again from further down, so all that follows counts.
    for block in blocks:
        head = block.target
        if head is not None and head.index <= block.index and head.assigned is None:
            head.assigned = assigned_in([later for later in blocks if later.index >= head.index])


def _update(block: BasicBlock, implicit: set[str]) -> None:
    if block.successors:
        block.doomed = all(successor.doomed for successor in block.successors)
    else:
        block.doomed = bool(block.ops) and block.ops[-1].name == "raise"
    live = implicit.union(*(successor.live for successor in block.successors))
    for index, op in reversed(list(enumerate(block.ops))):
        if op.name == "store":
            live.discard(op.arg)
        elif op.name in ("load", "load_unchecked"):
            if op.arg in live:
                block.rereads.add(index)
            live.add(op.arg)
    block.live |= live
