"""One thread at a time loads the compiler, compiles, or moves objects in and out."""

import os
import threading

LOCK = threading.RLock()

# A forked child has only one thread, so none must be left half-way through that work.
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=LOCK.acquire, after_in_parent=LOCK.release, after_in_child=LOCK.release
    )
