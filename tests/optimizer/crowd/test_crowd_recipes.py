import math
import statistics

import pytest

from droneplan.files.folders import write_files
from droneplan.model.errors import InputError
from droneplan.planners.crowd.files.reader import read_crowd
from droneplan.recipes.catalogue import recipe_files


def written(folder, recipe, seed=0):
    write_files(folder, recipe_files(recipe, seed))
    return read_crowd(folder)


def test_the_recipe_has_the_papers_proportions(tmp_path):
    problem = written(tmp_path, "crowd-300-40")
    assert (len(problem.scenario.orders), len({drone.depot for drone in problem.drones})) == (300, 40)
    ((_, speed_mm_s, endurance_s),) = {drone.model for drone in problem.drones}
    assert (speed_mm_s / problem.truck.speed_mm_s, speed_mm_s * endurance_s / 1000) == (2, 0.8 * 15_000)
    assert {drone.turnaround_s for drone in problem.drones} == {0}
    for axis in zip(*(order.place for order in problem.scenario.orders), strict=True):
        assert 0 <= min(axis) < max(axis) <= 15_000
        assert statistics.stdev(axis) == pytest.approx(15_000 / math.sqrt(12), rel=0.1)


@pytest.mark.parametrize(("kind", "centres_m"), [("town", [7500]), ("towns", [3750, 11_250])])
def test_towns_have_the_variance_asked_for(tmp_path, kind, centres_m):
    problem = written(tmp_path, f"crowd-2000-100-{kind}-5")
    places = [*(order.place for order in problem.scenario.orders), *map(problem.home, problem.drones)]
    squares = [min((metres - centre) ** 2 for centre in centres_m) for place in places for metres in place]
    assert statistics.mean(squares) == pytest.approx(0.005 * 15_000**2, rel=0.08)


def test_only_the_seed_changes_a_recipe():
    assert recipe_files("crowd-5-5", 1) == recipe_files("crowd-5-5", 1) != recipe_files("crowd-5-5", 2)


@pytest.mark.parametrize("recipe", ["crowd-0-5", "crowd-5001-5", "crowd-5-5000", "crowd-5-5-town-0"])
def test_a_recipe_past_the_limits_is_refused(recipe):
    with pytest.raises(InputError, match="1 to"):
        recipe_files(recipe)
