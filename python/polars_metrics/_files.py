"""Writing a file whole or not at all."""

from __future__ import annotations

import os
import shutil
from contextlib import suppress
from pathlib import Path


def write_whole(path: str | os.PathLike[str], text: str) -> Path:
    """Write `text` as UTF-8, making any missing folders. If that fails, a file that was there stays as it was."""
    given = Path(path).expanduser()
    content = text.encode()
    try:
        if given.exists() and not given.is_file():
            # A pipe or a device cannot be replaced, only written to; a folder fails here with the right error.
            given.write_bytes(content)
        else:
            # Through a link, it is the file at its end that is replaced.
            _replace(Path(os.path.realpath(given)), content)
    except OSError as error:
        raise type(error)(
            f"Cannot write {str(given)!r}: {error.strerror or error}. Give the path of a file in a folder that you "
            "can write to."
        ) from error
    return given


def _replace(target: Path, content: bytes) -> None:
    if not target.parent.exists():
        target.parent.mkdir(parents=True, exist_ok=True)
    # Not `tempfile`, whose files only their owner can read.
    draft = target.with_name(f".{os.urandom(8).hex()}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        with suppress(OSError):
            draft.unlink()
