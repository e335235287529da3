"""Run Slither on the contracts, with the compiler and the settings that build them.

Slither needs an older web3 than the project's, so `make slither` gives it an environment of its own.
Any finding fails the run. One that is not a fault is marked in the source, with the reason.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path

from build_contracts import ROOT, SETTINGS, BuildError, find_compiler, read_sources

# Detectors that describe the design, and would mark nearly every function.
EXCLUDED = {
    "assembly": "each block says why it is there",
    "calls-loop": "every loop is bounded by Limits, and calls only the pool's own contracts",
    "costly-loop": "registering a batch writes storage for each row",
    "incorrect-equality": "no balance or time is compared for equality, only numbers that name things",
    "naming-convention": "immutables are in capitals, as Solhint wants",
    "pragma": "OpenZeppelin's files name their own versions",
    "timestamp": "deadlines are in chain time, and every window is minutes long or more",
    "uninitialized-local": "counters and sums start at zero",
    "unused-return": "the pool's own checks revert, and tokens go through SafeERC20",
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("slither", type=Path, help="its executable")
    slither = parser.parse_args().slither.absolute()
    names = sorted(path.relative_to(ROOT).as_posix() for path in ROOT.glob("contracts/**/*.sol"))
    try:
        request = {"language": "Solidity", "sources": read_sources(names), "settings": SETTINGS}
        compiler = find_compiler()
    except BuildError as error:
        print(error, file=sys.stderr)
        return 1
    with tempfile.TemporaryDirectory() as folder:
        target = Path(folder) / "contracts.json"
        target.write_text(json.dumps(request))
        options = (
            "--compile-force-framework",
            "solc-json",
            "--solc",
            compiler,
            "--filter-paths",
            "node_modules",
        )
        command = [slither, target, *options, "--exclude", ",".join(EXCLUDED), "--fail-pedantic"]
        return subprocess.run(command, cwd=ROOT, check=False).returncode


if __name__ == "__main__":
    sys.exit(main())
