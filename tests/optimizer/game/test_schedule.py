"""How a short time limit is shared out, on a clock that only the solves advance."""

from dataclasses import replace

import pytest

from droneplan.game import split, workers
from droneplan.model.plan import Plan
from droneplan.model.solution import Finding
from droneplan.planning import certify
from droneplan.recipes.pooled import whole_day
from droneplan.search import compiled

DAY = whole_day(3, 4)


@pytest.fixture
def solves(monkeypatch):
    """Lists each solve's operators and seconds. None is ever proven, and each overruns by 0.3 s."""
    done, now = [], [0.0]

    def run_job(job, _stop):
        done.append(("".join(job.problem.operators), job.seconds))
        now[0] += job.seconds + 0.3
        carried = Finding(Plan((), tuple(job.problem.order)), 0)
        return replace(certify(job.problem, carried, planner="codd", seconds=0), seconds=job.seconds + 0.3)

    monkeypatch.setattr(compiled._COMPILER, "clock", lambda: compiled.time.monotonic() + now[0])
    monkeypatch.setattr(workers, "run_job", run_job)
    return done


def test_every_coalition_gets_a_first_plan_before_any_gets_a_second(solves):
    result = split(DAY, time_limit_s=8, workers=1)
    assert sorted(members for members, _ in solves[:7]) == ["A", "AB", "ABC", "AC", "B", "BC", "C"]
    assert all(seconds > 0 for _, seconds in solves[:7])
    assert "ABC" in [members for members, _ in solves[7:]]
    assert result.in_core is True


def test_solves_that_overrun_do_not_starve_the_last_coalitions(solves):
    assert split(DAY, time_limit_s=3.5, workers=1).solves == 7


def test_shares_are_never_said_to_be_in_the_core_while_a_coalition_is_unplanned(solves):
    result = split(DAY, time_limit_s=1, workers=1)
    assert result.solves < 7
    assert (result.in_core, result.stability.proven) == (None, False)
    assert "unplanned" in result.notes[0]
