"""Write a file whole or not at all."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from circtrees.errors import InputError


def check_writable(path: str | os.PathLike[str]) -> Path:
    """Refuse a destination that cannot become a file, before any work is spent on it."""
    target = Path(path).expanduser()
    if target.is_dir():
        raise InputError(f"'{path}' is a folder. Give the name of a file to write.")
    if target.exists() and not target.is_file():
        raise InputError(f"'{path}' is not an ordinary file. Give the name of a file to write.")
    if not target.parent.is_dir():
        raise InputError(f"Cannot write '{path}': there is no folder '{target.parent}'. Create it.")
    return target.resolve()


@contextmanager
def atomic(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a scratch path that replaces `path` only if the block ends without an error."""
    target = check_writable(path)
    scratch = target.with_name(f".{uuid.uuid4().hex[:12]}{target.suffix}")
    try:
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        if target.exists():
            shutil.copymode(target, scratch)
        scratch.replace(target)
    except OSError as error:
        raise InputError(
            f"Cannot write '{path}': {error.strerror or error}. Choose another place."
        ) from error
    finally:
        if scratch.exists():
            scratch.unlink()
