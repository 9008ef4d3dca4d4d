"""The functions that every program has, in LLVM's text."""

from cnpy.compiler import _memory_map as memory


def entry_points(returns: str, entry: str, root: int) -> str:
    """``run`` calls `entry` with the static at offset `root`, and returns its trap, or 0.

    ``release`` frees saved states. ``cannot_extend`` commits more of the arena, if it can.
    """
    return f"""
declare ptr @llvm.stacksave.p0()
declare void @free(ptr)
define void @release(ptr %row, ptr %end) {{
start:
  br label %next
next:
  %state = phi ptr [%row, %start], [%later, %next]
  %block = load ptr, ptr %state
  call void @free(ptr %block)
  %later = getelementptr i64, ptr %state, i64 {memory.STATE_WORDS}
  %done = icmp eq ptr %later, %end
  br i1 %done, label %leave, label %next
leave:
  ret void
}}
define internal i1 @cannot_extend(ptr %context, i64 %top, i64 %words) cold noinline nounwind {{
  %base_at = getelementptr i64, ptr %context, i64 {memory.BASE}
  %base = load i64, ptr %base_at
  %reserved_at = getelementptr i64, ptr %context, i64 {memory.RESERVED}
  %reserved = load i64, ptr %reserved_at
  %used = sub i64 %top, %base
  %free = sub i64 %reserved, %used
  %free_words = lshr i64 %free, 3
  %too_many = icmp ugt i64 %words, %free_words
  br i1 %too_many, label %refuse, label %ask
ask:
  %bytes = shl i64 %words, 3
  %needed = add i64 %used, %bytes
  %spare = lshr i64 %needed, 1
  %ample = add i64 %needed, %spare
  %to_page = or i64 %ample, {memory.PAGE - 1}
  %wanted = add i64 %to_page, 1
  %fits = icmp ult i64 %wanted, %reserved
  %size = select i1 %fits, i64 %wanted, i64 %reserved
  %start = inttoptr i64 %base to ptr
  %granted = call i1 @commit(ptr %start, i64 %size)
  br i1 %granted, label %extend, label %refuse
extend:
  %end = add i64 %base, %size
  %end_at = getelementptr i64, ptr %context, i64 {memory.END}
  store i64 %end, ptr %end_at
  ret i1 false
refuse:
  ret i1 true
}}
define i64 @run(ptr %context, i64 %stack_bytes) {{
  %stack = call ptr @llvm.stacksave.p0()
  %stack_top = ptrtoint ptr %stack to i64
  %limit = sub i64 %stack_top, %stack_bytes
  %limit_at = getelementptr i64, ptr %context, i64 {memory.STACK_LIMIT}
  store i64 %limit, ptr %limit_at
  %trap_at = getelementptr i64, ptr %context, i64 {memory.TRAP}
  store i64 0, ptr %trap_at
  %statics_at = getelementptr i64, ptr %context, i64 {memory.STATICS}
  %statics = load ptr, ptr %statics_at
  %root_at = getelementptr i64, ptr %statics, i64 {root}
  %root = load i64, ptr %root_at
  %result = call {returns} {entry}(ptr %context, i64 %root)
  %trap = load i64, ptr %trap_at
  ret i64 %trap
}}"""
