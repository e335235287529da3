"""Build the wheel, install it in a new environment, and run a round there with no checkout and no Node.js."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
HUNG_AFTER_S = 600


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--python", default=sys.executable, help="the interpreter to install for")
    python = parser.parse_args().python
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        tools = folder / "environment" / "bin"
        subprocess.run([sys.executable, "-m", "build", "--quiet", "--outdir", folder, ROOT], check=True)
        subprocess.run([python, "-m", "venv", tools.parent], check=True)
        (wheel,) = folder.glob("*.whl")
        subprocess.run([tools / "pip", "install", "--quiet", "--no-compile", wheel], check=True)
        printed = subprocess.check_output(
            [tools / "dronepool", "run", "--json", "--out", "results"],
            cwd=folder,
            env={"PATH": str(tools), "HOME": os.fspath(folder)},
            timeout=HUNG_AFTER_S,
        )
        payments = [round(operator["net"] * 10**6) for operator in json.loads(printed)["operators"]]
        if not any(payments) or sum(payments) or not (folder / "results" / "report.html").exists():
            sys.exit(f"The installed wheel did not settle and report the example. Its payments: {payments}")
    print(f"{wheel.name} runs a round on its own.")


if __name__ == "__main__":
    main()
