"""Start anvil, a real EVM node, on a free loopback port."""

import os
import re
import shutil
import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
# As on the embedded chain: any key can send unfunded, and no block is full enough to raise the base fee.
FREE_GAS = ("--base-fee", "0", "--gas-price", "0", "--disable-min-priority-fee", "--gas-limit", str(2**25))


def skip_outside_ci(reason):
    """A missing tool skips its tests on a laptop, and fails them in CI."""
    if os.environ.get("CI", "").lower() in ("true", "1"):
        pytest.fail(reason, pytrace=False)
    pytest.skip(reason)


def find_anvil():
    # The binary itself: stopping npm's launcher script could leave its child running.
    for binary in ROOT.glob("node_modules/@foundry-rs/anvil-*/bin/anvil*"):
        return binary
    if shutil.which("node") is None:
        return skip_outside_ci("Node.js is missing, so the tests on anvil cannot run.")
    return skip_outside_ci("anvil is not installed. Run `npm ci`.")


@contextmanager
def running_anvil(*options):
    """Yields the node's URL."""
    command = [find_anvil(), "--host", "127.0.0.1", "--port", "0", *options]
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder) / "anvil.log"
        with log.open("wb") as output:
            process = subprocess.Popen([*command, "--cache-path", folder], stdout=output, stderr=output)
        try:
            deadline = time.monotonic() + 60
            while not (listening := re.search(rb"Listening on (127\.0\.0\.1:\d+)\s", log.read_bytes())):
                assert process.poll() is None, log.read_text()
                assert time.monotonic() < deadline, "anvil did not start"
                time.sleep(0.02)
            yield f"http://{listening[1].decode()}"
        finally:
            process.kill()
            process.wait()
