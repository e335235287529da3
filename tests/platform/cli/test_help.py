import subprocess
import sys

import pytest
import typer

from dronepool.cli.app import app
from support.commands import dronepool


def commands(group, path=()):
    yield path
    for name, command in getattr(group, "commands", {}).items():
        yield from commands(command, (*path, name))


@pytest.mark.parametrize("path", list(commands(typer.main.get_command(app))), ids=" ".join)
def test_each_commands_help_has_an_example_of_it(path):
    ran = dronepool(*path, "--help")
    assert ran.status == 0
    assert " ".join(("dronepool", *path)) in ran.out.partition("Example")[2]


def test_the_command_line_loads_nothing_heavy_before_a_command_runs():
    script = "import sys, dronepool.cli.app; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
    assert not loaded & {"web3", "eth_tester", "numpy", "numba", "fastapi", "pydantic", "rich", "pyproj"}
