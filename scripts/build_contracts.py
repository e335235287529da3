"""Compile the Solidity sources into the ABI and bytecode that the package ships.

Contracts under contracts/ go to their version's folder in platform/dronepool/chain/artifacts/. Those under
tests/ go beside their source. A released version is never written again, since pools run its bytecode.
Needs `npm ci` first. With --check nothing is written, and stale files fail the run.
"""

import argparse
import json
import posixpath
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import solcx
from solcx.exceptions import SolcError

ROOT = Path(__file__).resolve().parent.parent
VERSION = 2  # Of the sources in contracts/.
RELEASED = (1, 2)
ARTIFACTS = ROOT / "platform" / "dronepool" / "chain" / "artifacts" / f"v{VERSION}"
MAX_CODE_BYTES = 24_576  # EIP-170
IMPORT = re.compile(r"""^\s*import\s[^;]*?["']([^"']+)["'][^;]*;""", re.MULTILINE)
SETTINGS = {
    "viaIR": True,
    "optimizer": {"enabled": True, "runs": 200},
    "evmVersion": "cancun",
    # Without the metadata hash, editing a comment leaves the bytecode as it was.
    "metadata": {"bytecodeHash": "none"},
}


class BuildError(Exception):
    """The contracts cannot be built, or should not be shipped."""


def find_compiler() -> Path:
    """A native solc of the version that package.json pins, else npm's."""
    version = json.loads((ROOT / "package.json").read_text())["devDependencies"]["solc"]
    if native := shutil.which("solc"):
        banner = subprocess.run([native, "--version"], capture_output=True, text=True, check=False).stdout
        if f"Version: {version}+" in banner:
            return Path(native)
    if not shutil.which("node") or not (ROOT / "node_modules" / "solc").is_dir():
        raise BuildError(f"No solc {version} found. Install it, or install Node.js and run `npm ci`.")
    return ROOT / "scripts" / "solc.js"


def read_sources(names: list[str]) -> dict[str, dict[str, str]]:
    """These files and all that they import. npm's solc cannot open files itself."""
    sources: dict[str, dict[str, str]] = {}
    waiting = list(names)
    while waiting:
        name = waiting.pop()
        if name in sources:
            continue
        path = ROOT / "node_modules" / name if name.startswith("@") else ROOT / name
        if not path.is_file():
            raise BuildError(f"The import {name} is missing. Check its path, and run `npm ci`.")
        text = path.read_text(encoding="utf-8")
        sources[name] = {"content": text}
        for target in IMPORT.findall(text):
            relative = posixpath.normpath(posixpath.join(posixpath.dirname(name), target))
            waiting.append(relative if target.startswith(".") else target)
    return dict(sorted(sources.items()))


def compile_sources(names: list[str]) -> Iterator[tuple[str, str, dict[str, Any]]]:
    """The source file, name and compiler output of each contract in these files."""
    wanted = ["abi", "evm.bytecode.object", "evm.deployedBytecode.object"]
    request = {
        "language": "Solidity",
        "sources": read_sources(names),
        "settings": {**SETTINGS, "outputSelection": {name: {"*": wanted} for name in names}},
    }
    try:
        output = solcx.compile_standard(request, solc_binary=find_compiler())
    except SolcError as error:
        raise BuildError(error.message) from None
    for warning in output.get("errors", ()):
        if warning.get("sourceLocation", {}).get("file") in names:
            print(warning["formattedMessage"], file=sys.stderr)
    for source, contracts in output["contracts"].items():
        for name, compiled in contracts.items():
            yield source, name, compiled


def build(names: list[str]) -> dict[Path, str]:
    """The text of each artifact, by the path where it belongs."""
    artifacts: dict[Path, str] = {}
    for source, name, compiled in compile_sources(names):
        if not any(entry["type"] in ("function", "constructor", "fallback") for entry in compiled["abi"]):
            continue  # A library of internal functions: it is inlined into its callers.
        size = len(compiled["evm"]["deployedBytecode"]["object"]) // 2
        if size > MAX_CODE_BYTES:
            raise BuildError(f"{name} is {size:,} bytes, and networks accept at most {MAX_CODE_BYTES:,}.")
        if size:
            print(f"{name:24}{size:7,} bytes")
        folder = ARTIFACTS if source.startswith("contracts/") else (ROOT / source).parent
        path = folder / f"{name}.json"
        if path in artifacts:
            raise BuildError(f"Two contracts are named {name}.")
        # One ABI entry a line keeps the diffs readable.
        abi = ",\n".join(json.dumps(entry, sort_keys=True) for entry in compiled["abi"])
        bytecode = compiled["evm"]["bytecode"]["object"]
        artifacts[path] = f'{{"abi": [\n{abi}\n],\n"bytecode": "0x{bytecode}"}}\n'
    return artifacts


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true", help="fail if a committed artifact is stale")
    check = parser.parse_args().check
    paths = [*ROOT.glob("contracts/**/*.sol"), *ROOT.glob("tests/**/*.sol")]
    try:
        artifacts = build(sorted(path.relative_to(ROOT).as_posix() for path in paths))
    except BuildError as error:
        print(error, file=sys.stderr)
        return 1
    changed = [path for path, text in artifacts.items() if not path.exists() or path.read_text() != text]
    orphans = [path for path in ARTIFACTS.glob("*.json") if path not in artifacts]
    if VERSION in RELEASED and any(path.parent == ARTIFACTS for path in changed + orphans):
        print(
            f"Version {VERSION} is released and cannot change. Raise VERSION in this script.", file=sys.stderr
        )
        return 1
    if check:
        for path in changed + orphans:
            print(f"{path.relative_to(ROOT)} is stale. Run scripts/build_contracts.py.", file=sys.stderr)
        return 1 if changed or orphans else 0
    for path in changed:
        path.parent.mkdir(exist_ok=True)
        path.write_text(artifacts[path])
    for path in orphans:
        path.unlink()
    return 0


if __name__ == "__main__":
    sys.exit(main())
