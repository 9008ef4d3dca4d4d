"""Writing files that a crash leaves whole, and that a spreadsheet opens without harm."""

import errno
import os
import secrets
import shutil
import stat
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

# Windows does not replace a file that any program has open, be it a viewer or a virus scanner.
_OPEN_FILES_BLOCK = os.name == "nt"
_PATIENCE = 5.0  # seconds
_PAUSE = 0.05


class FileInUse(PermissionError):
    """A file cannot be replaced for now."""


@contextmanager
def atomic_write(path: str | os.PathLike[str], *, expendable: bool = False) -> Iterator[BinaryIO]:
    """Yield a binary file that takes the place of `path` only once the block has succeeded.

    A pipe or a device is written to, not replaced. If `path` stays in use for some seconds, the
    new file is kept beside it, and `FileInUse` says where. An `expendable` one is dropped at once.
    """
    if os.path.exists(path) and not os.path.isfile(path):
        with open(path, "wb") as file:
            yield file
        return
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.tmp")
    kept = None
    try:
        with open(draft, "xb") as file:
            with suppress(OSError):  # there is no old file, or the disk keeps no modes
                shutil.copymode(target, draft)
            yield file
            file.flush()
            os.fsync(file.fileno())
        try:
            replaced = _replace(draft, target, 0.0 if expendable else _PATIENCE)
        except KeyboardInterrupt as interrupt:
            if not expendable and draft.exists():
                kept = _keep(draft, target)
                interrupt.add_note(f"what was to become {os.fspath(path)} is in {kept}")
            raise
        if not replaced:
            cause = "another program has it open, or it is read-only, so it is left as it was"
            if not expendable:
                kept = _keep(draft, target)
                cause += f"; the new contents are in {kept}"
            raise FileInUse(errno.EACCES, cause, os.fspath(path))
    except OSError as error:
        if error.filename in (None, str(draft)):
            error.filename, error.filename2 = os.fspath(path), None
        raise
    finally:
        if kept is None:
            _discard(draft)


def _replace(draft: Path, target: Path, patience: float) -> bool:
    """False if `target` is still in use after `patience` seconds."""
    deadline = time.monotonic() + patience
    while True:
        try:
            os.replace(draft, target)
            return True
        except PermissionError:
            if not _OPEN_FILES_BLOCK:
                raise
        if time.monotonic() >= deadline:
            return False
        time.sleep(_PAUSE)


def _keep(draft: Path, target: Path) -> Path:
    """Give `draft` a name that its programs open, unless it is itself in use."""
    name = f"{target.stem[:100]}.{secrets.token_hex(4)}{target.suffix[:20]}"
    try:
        return draft.rename(target.with_name(name))
    except OSError:
        return draft


def _discard(draft: Path) -> None:
    """A draft that cannot be removed must not hide the error that left it."""
    with suppress(OSError):
        draft.chmod(stat.S_IREAD | stat.S_IWRITE)  # Windows removes no read-only file
    with suppress(OSError):
        draft.unlink()


def csv_cell(value: Any) -> Any:
    """`value`, marked as text if a spreadsheet would take it for a formula."""
    risky = isinstance(value, str) and (
        value.lstrip().startswith(("=", "+", "-", "@")) or value.startswith(("\t", "\r"))
    )
    return f"'{value}" if risky else value
