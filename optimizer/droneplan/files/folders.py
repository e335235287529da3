"""Write a set of files into a folder."""

import json
import re
from collections.abc import Iterable, Mapping
from hashlib import sha256
from pathlib import Path

from droneplan.files.text import untrusted_json
from droneplan.model.errors import InputError

_MANIFEST = ".dronepool-results"
_DEVICES = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)


def write_files(folder: Path, files: Mapping[str, str], *, overwrite: bool = True) -> None:
    """Each file appears whole or not at all. Without ``overwrite``, none is written if one exists."""
    if not overwrite and (taken := [name for name in files if (folder / name).exists()]):
        raise InputError(f"{folder / taken[0]} already exists. Choose another folder.")
    try:
        for name, text in files.items():
            path = folder / name
            path.parent.mkdir(parents=True, exist_ok=True)
            # Without a byte-order mark, Excel reads CSV in the local code page.
            encoding = "utf-8-sig" if name.endswith(".csv") and not text.isascii() else "utf-8"
            partial = path.with_name(f".{path.name}.partial")
            partial.write_text(text, encoding=encoding, newline="")
            partial.replace(path)
    except OSError as error:
        raise InputError(f"Cannot write in {folder}: {error.strerror}.") from None


def replace_results(folder: Path, files: Mapping[str, str]) -> None:
    """Write the files, and remove those of an earlier call, so that no one flies an old plan's mission.

    A file that was changed since, or that came from elsewhere, stays.
    """
    try:
        earlier = dict(untrusted_json((folder / _MANIFEST).read_bytes()))
    except (OSError, ValueError, TypeError):
        earlier = {}
    write_files(folder, files)
    for name in earlier.keys() - files.keys():
        path = (folder / str(name)).resolve()
        if path.is_relative_to(folder.resolve()) and path.is_file() and _digest(path) == earlier[name]:
            path.unlink()
    write_files(folder, {_MANIFEST: json.dumps({name: _digest(folder / name) for name in files})})


def _digest(path: Path) -> str:
    return sha256(path.read_bytes()).hexdigest()


def file_stems(names: Iterable[str]) -> dict[str, str]:
    """For each of users' names, a file name that is safe, and distinct even where case is ignored."""
    stems: dict[str, str] = {}
    taken: set[str] = set()
    for name in sorted(set(names)):
        plain = re.sub(r"[^\w-]+", "_", name).strip("-") or "_"
        stem, copy = f"{plain}_" if _DEVICES.fullmatch(plain) else plain, 1
        while stem.casefold() in taken:
            copy += 1
            stem = f"{plain}~{copy}"
        taken.add(stem.casefold())
        stems[name] = stem
    return stems
