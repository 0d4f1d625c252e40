"""Write a file wholly or not at all, one run at a time, and never in the place of an input."""

import contextlib
import glob
import itertools
import os
import uuid
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary path, which takes the place of `path` only once it is wholly written."""
    temporary = path.with_name(f".{path.name}.{uuid.uuid4().hex}.tmp")
    had_one = path.is_file()
    try:
        yield temporary
        with temporary.open("r+b") as file:
            os.fsync(file.fileno())
        temporary.replace(path)
    except OSError as error:
        safe = "The earlier file is unchanged" if had_one else "No part of it is left"
        raise _reworded(error, f"{path} was not written", f"{safe}.") from error
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()


@contextlib.contextmanager
def claimed(path: Path, known_as: Path | None = None) -> Iterator[None]:
    """Be the only run that writes `path`. The system frees the lock of one that is killed."""
    from filelock import FileLock, Timeout

    lock_file = path.with_name(f".{path.name}.lock")
    lock = FileLock(lock_file, blocking=False)
    try:
        lock.acquire()
    except Timeout:
        raise BlockingIOError(
            f"Another run is writing {known_as or path}. Wait for it, or choose another name."
        ) from None
    except OSError as error:
        raise _reworded(
            error, f"{known_as or path} cannot be written", "Nothing was changed."
        ) from error
    try:
        for left_by_a_kill in path.parent.glob(f".{glob.escape(path.name)}.*.tmp"):
            left_by_a_kill.unlink(missing_ok=True)
        yield
    finally:
        with contextlib.suppress(OSError):
            lock_file.unlink()  # while it is held: filelock gives up a file that has lost its name
        lock.release()


def _reworded(error: OSError, what: str, then: str) -> OSError:
    reworded = type(error)(f"{what}: {error.strerror or error}. {then}")
    reworded.errno = error.errno
    return reworded


def set_aside(path: Path) -> Path:
    """Rename run.npz to run.1.npz, or to the first such name that is free."""
    names = (path.with_suffix(f".{number}{path.suffix}") for number in itertools.count(1))
    return path.rename(next(name for name in names if not os.path.lexists(name)))


def files_behind(source: Any) -> tuple[Path, ...]:
    """The file that a path or an open file stands for; none for a pipe, or for data in memory."""
    name = getattr(source, "name", None) if hasattr(source, "read") else source
    if not isinstance(name, str | os.PathLike):
        return ()
    path = Path(os.path.realpath(Path(name).expanduser()))
    return (path,) if path.is_file() else ()


def spare_inputs(inputs: Iterable[Path], *outputs: Path) -> None:
    """Refuse an output that is one of the inputs, by any spelling or through any link."""
    for given in inputs:
        for output in outputs:
            if _are_one_file(given, output):
                raise ValueError(
                    f"Writing {output} would replace the input {given}. "
                    "Choose another name or folder."
                )


def _are_one_file(one: Path, other: Path) -> bool:
    # By name first: a folder on the way may be yet to be made, as in "new/../data.csv".
    one, other = Path(os.path.realpath(one)), Path(os.path.realpath(other))
    with contextlib.suppress(OSError):
        return one == other or one.samefile(other)
    return False
