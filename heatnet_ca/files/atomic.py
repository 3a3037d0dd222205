"""Writing a file so that it is either whole or untouched."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from heatnet_ca.errors import InputError


@contextmanager
def write_atomically(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a temporary path with the same suffix, which replaces `path` if the block succeeds."""
    require_writable(path)
    target = Path(os.path.realpath(path))
    temporary = target.with_name(f".heatnet-{uuid.uuid4().hex}{Path(path).suffix}")
    try:
        yield temporary
        if target.exists():
            shutil.copymode(target, temporary)
        temporary.replace(target)
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror or error}", path) from error
    finally:
        with suppress(OSError):
            temporary.unlink()


def require_writable(path: str | os.PathLike[str]) -> None:
    """Refuse a path that cannot become a file, before any work is spent on its contents."""
    target = os.path.realpath(path)
    folder = os.path.dirname(target)
    if os.path.exists(target) and not os.path.isfile(target):
        raise InputError("is a folder or a device: give the name of a file", path)
    if not os.path.isdir(folder):
        raise InputError(f"the folder {folder} does not exist: create it first", path)
    if not os.access(folder, os.W_OK) or (os.path.exists(target) and not os.access(target, os.W_OK)):
        raise InputError("there is no permission to write it: choose another place", path)
    if len(os.fsencode(os.path.basename(target))) > 255:
        raise InputError("the name is too long for a file: shorten it", path)


def make_folder(path: str | os.PathLike[str]) -> Path:
    try:
        Path(path).mkdir(exist_ok=True)
    except OSError as error:
        raise InputError(f"the folder cannot be made: {error.strerror}", path) from error
    return Path(path)
