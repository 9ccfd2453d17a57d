"""Writing a file so that it appears whole or not at all, on Windows as elsewhere."""

import contextlib
import hashlib
import os
import re
import secrets
import time
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import BinaryIO

from specsoil.errors import DataError

StrPath = str | os.PathLike[str]

UNFINISHED_SUFFIX = ".unfinished"


@contextlib.contextmanager
def whole_file(path: StrPath) -> Iterator[BinaryIO]:
    """A binary stream whose content replaces `path` once the block ends and it has reached the disk.

    Missing folders are made. If the block fails, what was at `path` stays as it was.
    """
    path = Path(path)
    unfinished = path.with_name(f".{secrets.token_hex(6)}{UNFINISHED_SUFFIX}")
    try:
        make_folder(path.parent)
        with unfinished.open("xb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        rename(unfinished, path)
    except OSError as error:
        if error.errno and error.filename in (None, str(unfinished)):
            # The user knows the file by its final name.
            raise OSError(error.errno, error.strerror, str(path)) from error
        raise
    finally:
        with contextlib.suppress(OSError):
            unfinished.unlink()


def check_report_name(path: StrPath | None) -> None:
    """Refuse a name by which a report would not open, and might replace a table or a stored file."""
    if path is not None and Path(path).suffix.lower() not in (".html", ".htm"):
        raise DataError(f"{path}: a report is a web page, so its name must end in .html. Print it to get a PDF.")


def protect(inputs: Iterable[StrPath | None], *outputs: Path | None) -> None:
    """Refuse to write over what a command reads, under any of its names, or to write two results to one file."""
    read, written = list(filter(None, inputs)), set()
    for output in filter(None, outputs):
        is_read = output.exists() and any(Path(path).exists() and output.samefile(path) for path in read)
        if is_read or output.resolve() in written:
            raise DataError(f"{output} is already an input or an output of this command. Give the result another name.")
        written.add(output.resolve())


def rename(source: Path, target: Path) -> None:
    """Replace `target` in one step, and make the new name survive a power cut."""
    # Windows refuses while a reader or a virus scanner has either file open, which is seldom for long.
    for pause_s in (0.01, 0.05, 0.2, 0.5, 1.0):
        try:
            source.replace(target)
            break
        except PermissionError:
            time.sleep(pause_s)
    else:
        source.replace(target)
    _sync_folder(target.parent)


def make_folder(path: Path) -> None:
    """Make a folder and its parents, each on the disk before anything is put in it."""
    if not path.is_dir() and path.parent != path:
        make_folder(path.parent)
        path.mkdir(exist_ok=True)
        _sync_folder(path.parent)


def _sync_folder(path: Path) -> None:
    # Windows cannot open a folder, and some network drives cannot sync one; NTFS journals the rename itself.
    with contextlib.suppress(OSError):
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def safe_name(text: str) -> str:
    """A file name for any text: readable, and distinct even where the disk ignores case or reserves ``CON``."""
    readable = re.sub(r"[^a-z0-9]+", "_", text.lower()).strip("_")[:32] or "name"
    return f"{readable}-{hashlib.sha256(text.encode('utf-8', 'replace')).hexdigest()[:8]}"
