"""The service's coordinator as a sealed round's planner."""

import pytest

from dronepool import Signer
from dronepool.web.coordinator import Coordination
from dronepool.web.jobs.queue import Job, JobQueue
from dronepool.web.jobs.tasks import Tasks
from dronepool.web.reading import Reader
from dronepool.web.settings import Settings
from support.sealed import MARKED, PLANNER, traces


@pytest.fixture
def step(city, monkeypatch):
    def submit(_, request, owner, task):
        return Job(request, owner, result=task.finish(task.work(*task.arguments, lambda _: None)))

    def step(key=PLANNER):
        role = city.pool.coordinator(key)
        Coordination(
            city.pool, role, Tasks(Reader(city.pool), role, 300), Settings(access_token="t" * 20)
        ).step()
        return [(deal.members, deal.replaces) for deal in city.view().deals(1)]

    monkeypatch.setattr(JobQueue, "submit", submit)
    return step


def test_it_proposes_once_to_those_whose_orders_it_can_read(city, step):
    round = city.admin.open_round(MARKED.terms, sealed_to="planner")
    for operator in city.operators.values():
        operator.join(round, MARKED.orders)
    city.c._writer.post_words(round, 1, 2, [7], b"garbage")
    city.admin.close(round)
    assert step() == step() == [(("A", "B"), None)]


def test_it_publishes_its_key_and_leaves_another_planners_round_alone(city, day, step, caplog):
    other = Signer.sandbox("another planner")
    city.admin.admit("other", other.address, coordinator=True)
    assert (step(other), caplog.text) == ([], "")
    assert city.view().public_key(other.address)


def test_it_answers_each_request_for_a_replan_once(city, day, step, caplog):
    day.bind().at(1200)
    city.b.replan(day.deal, without_drones=["B-d1"])
    city.c.replan(day.deal, from_s=1300)
    day.at(1400)
    step()
    assert step() == step() == [(("A", "B", "C"), None), (("A", "B", "C"), day.deal)]
    assert (caplog.text.count("C gets no replan"), traces(caplog.text)) == (1, set())
