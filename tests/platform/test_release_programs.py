"""A program and a shell script written against release 0.1's manual run unchanged, on new pools and its own.

Each must print what it printed under that release.
"""

import os
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from support.commands import dronepool
from support.pools import ADMIN

HERE = Path(__file__).parent
# It hands each command to the test's own process, which saves starting Python thirty times.
FORWARDER = """#!/bin/sh
printf '%s\\0' "$@" > "$FORWARD/arguments"
echo run > "$FORWARD/ask"
read -r status < "$FORWARD/answer"
cat "$FORWARD/out"
cat "$FORWARD/err" >&2
exit "$status"
"""


@pytest.fixture(params=["new pool", "pool of 0.1"])
def folder(request, tmp_path, monkeypatch):
    if request.param == "pool of 0.1":
        shutil.unpack_archive(HERE / "rounds" / "pool-0.1-disputed.zip", tmp_path / "pool")
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_the_program_runs_unchanged(folder, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["program.py", "pool"])
    runpy.run_path(str(HERE / "release-0.1" / "program.py"), run_name="__main__")
    assert capsys.readouterr().out == "cost 243977 net 19502362\n"


@pytest.mark.parametrize(
    "folder", ["new pool", pytest.param("pool of 0.1", marks=pytest.mark.slow)], indirect=True
)
def test_the_shell_script_runs_unchanged(folder, monkeypatch):
    monkeypatch.setenv("DRONEPOOL_PASSWORD", "secret")
    ADMIN.save(folder / "admin.json", "secret")
    (forward := folder / "forward").mkdir()
    (forward / "dronepool").write_text(FORWARDER)
    (forward / "dronepool").chmod(0o755)
    for name in ("ask", "answer"):
        os.mkfifo(forward / name)
    environment = {**os.environ, "FORWARD": str(forward), "PATH": f"{forward}:{os.environ['PATH']}"}
    whole = [
        "sh",
        "-c",
        'sh "$0"; echo "status $?"; echo end > "$FORWARD/ask"',
        HERE / "release-0.1" / "script.sh",
    ]
    with subprocess.Popen(whole, env=environment, text=True, stdout=subprocess.PIPE) as script:
        while (forward / "ask").read_text() == "run\n":
            try:
                ran = dronepool(*(forward / "arguments").read_text().split("\0")[:-1])
            except BaseException:
                (forward / "answer").write_text("70\n")
                script.kill()
                raise
            (forward / "out").write_text(ran.out)
            (forward / "err").write_text(ran.err)
            (forward / "answer").write_text(f"{ran.status}\n")
        assert script.stdout.read() == "cost 0.217674 net 19.495012\nstatus 0\n"
