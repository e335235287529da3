"""Notes of commands in progress, for the steps that the ledger cannot tell from a repeat made on purpose.

A second deposit of the same amount may be meant. It is a retry only if the first one's note is still here.
"""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from hashlib import sha256
from pathlib import Path

from filelock import FileLock

from droneplan.files.folders import write_files
from droneplan.model.errors import InputError
from dronepool.errors import ConfigError, RefusedError

FOLDER = "unfinished-1"
"""The number is the format's. A note is named for its command, and holds one whole number."""


@contextmanager
def resumable(pool: Path, address: str, request: object, mark: Callable[[], int]) -> Iterator[int | None]:
    """Yields None, or what ``mark`` gave when the same request last started, if that run never ended.

    ``mark`` says how far the ledger has come, so that the caller can look for the earlier run's work after
    it.
    """
    folder = pool / FOLDER
    note = folder / sha256(f"{address} {request!r}".encode()).hexdigest()[:32]
    with ExitStack() as stack:
        try:
            folder.mkdir(exist_ok=True)
            # A run that is still going in another process must not pass for one that crashed.
            stack.enter_context(FileLock(folder / f"{address}.lock"))
        except OSError as error:
            raise ConfigError(
                f"Cannot write in {folder}: {error.strerror}. Use a copy of the pool.toml."
            ) from None
        earlier = None
        with suppress(FileNotFoundError, ValueError):
            earlier = int(note.read_text())
        if earlier is None:
            write_files(folder, {note.name: str(mark())})
        try:
            yield earlier
        except (RefusedError, InputError, ConfigError):
            note.unlink()
            raise
        note.unlink()
