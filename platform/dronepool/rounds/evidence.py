"""The hash by which a dispute or a ruling names a file. The file itself stays off the ledger."""

import hashlib
from pathlib import Path

from droneplan.model.errors import InputError


def evidence_hash(file: str | Path | None) -> bytes | None:
    """SHA-256, so that whoever is shown the file can check it with ``sha256sum``."""
    if file is None:
        return None
    try:
        with Path(file).open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").digest()
    except OSError as error:
        raise InputError(f"Cannot read the evidence {file}: {error.strerror}.") from None
