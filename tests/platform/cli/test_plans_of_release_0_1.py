"""plans-0.1.zip holds a plan by each planner of release 0.1, and their scenarios. Never regenerate it."""

import json
import shutil
from pathlib import Path

import pytest

from support.commands import dronepool

SCENARIOS = {"drpbfs": "single", "codd": "city", "tandem": "city", "gadop": "day", "crowd": "town"}


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plans")
    shutil.unpack_archive(Path(__file__).with_name("plans-0.1.zip"), folder)
    return folder


def key_paths(value, path=()):
    if isinstance(value, list):
        return {found for item in value for found in key_paths(item, path)}
    items = value.items() if isinstance(value, dict) else ()
    return {path}.union(*(key_paths(item, (*path, key)) for key, item in items))


@pytest.mark.parametrize("planner", SCENARIOS)
def test_a_stored_plan_is_valid_at_the_figure_that_it_states(stored, planner):
    path, figure = stored / f"{planner}.json", "duration_s" if planner == "crowd" else "cost"
    plan, verdict = (
        json.loads(path.read_text()),
        dronepool("check", stored / SCENARIOS[planner], path, "--json"),
    )
    assert (verdict.status, verdict.json["settings"]) == (0, plan.get("settings", {}))
    assert verdict.json[figure] == plan[figure]


@pytest.mark.parametrize("planner", SCENARIOS)
def test_a_new_plan_has_every_key_of_the_stored_one(stored, planner):
    old = json.loads((stored / f"{planner}.json").read_text())
    settings = old.get("settings", {}).items()
    flags = [f"--{name}" if value is True else f"--{name}={value}" for name, value in settings]
    flags += ["--planner", planner, "--time-limit", 0, "--json"]
    assert key_paths(old) <= key_paths(dronepool("plan", stored / SCENARIOS[planner], *flags).json)
