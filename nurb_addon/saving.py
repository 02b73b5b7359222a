"""Writing a file so that a failure leaves what was there."""

import os
import shutil
import uuid
from contextlib import suppress
from pathlib import Path

from .errors import NURBError


def save_atomically(path: str | os.PathLike[str], data: bytes) -> None:
    """Write `data` beside `path`, then put it in its place in one step. Links and permissions are kept."""
    target = Path(os.path.realpath(path))
    draft = target.parent / f".{uuid.uuid4().hex}.tmp"
    try:
        if target.exists() and not (target.is_file() and os.access(target, os.W_OK)):
            raise NURBError(f"Cannot write {os.fspath(path)!r}: it is read-only, or not a file")
        with draft.open("xb") as stream:
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise NURBError(f"Cannot write {os.fspath(path)!r}: {error.strerror}") from error
    finally:
        with suppress(OSError):
            draft.unlink()
