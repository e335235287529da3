"""Time and memory of a whole round on the Barcelona case, from starting `dronepool run` to its exit."""

import json
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path

import psutil

from harness import arguments, data_folder, hardware, print_table, timed

SAMPLE_S = 0.1


def run(scenario: Path) -> list[object]:
    command = [sys.executable, "-m", "dronepool", "run", str(scenario), "--json"]
    peak_bytes, ended = 0, threading.Event()

    def watch() -> None:
        """The command and its workers together. Memory that they share is counted for each."""
        nonlocal peak_bytes
        while not ended.wait(SAMPLE_S):
            with suppress(psutil.NoSuchProcess):
                held = sum(child.memory_info().rss for child in psutil.Process().children(recursive=True))
                peak_bytes = max(peak_bytes, held)

    threading.Thread(target=watch, daemon=True).start()
    output, seconds = timed(lambda: subprocess.run(command, capture_output=True, check=True).stdout)
    ended.set()
    document = json.loads(output)
    plan = document["plan"]
    return [seconds, round(peak_bytes / 2**20), plan["status"], f"{plan['cost']:.6f}", f"{document['gas']:,}"]


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--runs", type=int, default=3, help="after one that warms Numba's cache")
    options = parser.parse_args()
    scenario = data_folder(options, "cases", "barcelona")
    print(hardware())
    run(scenario)
    print_table(("seconds", "peak MB", "status", "cost", "gas"), (run(scenario) for _ in range(options.runs)))


if __name__ == "__main__":
    main()
