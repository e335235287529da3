"""Run the command line inside the test's own process."""

import io
import json
import shlex
import shutil
from contextlib import redirect_stderr, redirect_stdout
from typing import NamedTuple

import pytest

from dronepool.cli.app import run


class Ran(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


def dronepool(*arguments):
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
        status = run([str(argument) for argument in arguments])
    return Ran(status, out.getvalue(), err.getvalue())


@pytest.fixture
def by(original, tmp_path, monkeypatch):
    """Runs a command with a member's key, in a copy of the folder that the module's ``original`` gives."""
    monkeypatch.chdir(shutil.copytree(original, tmp_path / "work"))
    monkeypatch.setenv("DRONEPOOL_PASSWORD", "secret")
    monkeypatch.setenv("DRONEPOOL_POOL", "pool")

    def by(name, command, status=0):
        ran = dronepool(*shlex.split(command), *(["--keystore", f"{name}.json"] if name else []))
        assert ran.status == status, ran.err
        return ran

    return by
