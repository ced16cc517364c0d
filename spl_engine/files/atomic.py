"""Write beside the target and swap the new file in, so that a failure leaves the old one whole."""

import errno
import os
import shutil
import stat
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from spl_engine.errors import InputError


def check_writable(target: Path) -> None:
    if target.is_dir():
        raise InputError(f"{target} is a folder. Give the name of a file.")
    # The mode is asked too, since an administrator's access says yes to a file marked read-only.
    if target.exists() and not (os.access(target, os.W_OK) and target.stat().st_mode & stat.S_IWUSR):
        raise InputError(f"{target} is read-only. Allow writing to it, or choose another name.")
    folder = next(parent for parent in target.absolute().parents if parent.exists())
    if not folder.is_dir():
        raise InputError(f"{target} can't be written: {folder} is a file, not a folder.")
    if not os.access(folder, os.W_OK):
        raise InputError(f"{target} can't be written: its folder is read-only. Choose another folder.")


@contextmanager
def swapped_in(target: Path) -> Iterator[Path]:
    """Yields a path of the same name to write to. It becomes `target` only if the block ends well."""
    try:
        check_writable(target)
        real = target.resolve()
        real.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(
            prefix=".spl-", dir=real.parent, ignore_cleanup_errors=True
        ) as folder:
            draft = Path(folder) / target.name
            yield draft
            with draft.open("rb+") as written:
                os.fsync(written.fileno())
            if real.exists():
                shutil.copymode(real, draft)
            draft.replace(real)
    except OSError as error:
        raise InputError(f"{target} was not written: {_reason(error)}") from error


def _reason(error: OSError) -> str:
    if error.errno in (errno.ENOSPC, errno.EFBIG):
        return "the disk is full. Free some space, or choose another disk."
    if isinstance(error, PermissionError):
        return "it is read-only, or open in another program. Close it there, or choose another name."
    return f"{error.strerror or error}."
