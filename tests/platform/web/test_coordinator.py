"""Each step is taken by a new coordinator, so every test also shows that a restart loses nothing."""

import pytest

from droneplan.model.plan import Plan
from dronepool.rounds.fairness import stated_rule
from dronepool.web.coordinator import Coordination
from dronepool.web.jobs.queue import Job, JobQueue
from dronepool.web.jobs.tasks import Tasks
from dronepool.web.reading import Reader
from dronepool.web.settings import Settings
from support.service import ADMIN, COORDINATOR, SCRIPT, TOKEN, key_of

EVERYONE = {"A", "B", SCRIPT}
DAY_S = 86_400


@pytest.fixture(autouse=True)
def planning_in_this_process(monkeypatch):
    def submit(_, request, owner, task):
        return Job(request, owner, result=task.finish(task.work(*task.arguments, lambda _: None)))

    monkeypatch.setattr(JobQueue, "submit", submit)


@pytest.fixture
def step(pool, caplog):
    def step(patience_s=600):
        role = pool.coordinator(COORDINATOR)
        settings = Settings(access_token=TOKEN, patience_s=patience_s)
        Coordination(pool, role, Tasks(Reader(pool), role, 300), settings).step()
        assert not [record for record in caplog.records if record.levelname == "WARNING"]
        return [set(deal.members) for deal in pool.view().deals(2) if deal.proposer == "Desk"]

    return step


def approve(pool, deal, *names):
    for name in names:
        pool.operator(key_of(name)).approve(deal)


def test_it_proposes_once_and_waits_while_nobody_has_answered(pool, step):
    assert step() == step() == [EVERYONE]
    pool.chain.advance(DAY_S)
    assert step() == [EVERYONE]
    assert stated_rule(pool.view(), pool.view().deal(2)) == "stable"


def test_it_leaves_out_a_silent_member_and_settles_the_rest_at_the_deadline(pool, step):
    step()
    approve(pool, 2, "A", "B")
    assert step() == [EVERYONE]
    pool.chain.advance(601)
    assert step() == step() == [EVERYONE, {"A", "B"}]
    approve(pool, 3, "A", "B")
    assert step() == [EVERYONE, {"A", "B"}]
    assert pool.view().deal(3).stage == "binding"
    pool.chain.advance(5 * DAY_S)
    step()
    assert (pool.view().deal(3).stage, pool.view().round(2).phase) == ("settled", "settled")


def test_a_silent_member_stays_left_out_once_the_others_money_is_locked(pool, step):
    step()
    approve(pool, 2, "A", "B")
    pool.chain.advance(601)
    step()
    approve(pool, 3, "A", "B")
    for name in "AB":
        pool.operator(key_of(name)).withdraw(pool.view().account(name).free)
    assert step() == [EVERYONE, {"A", "B"}]


def test_by_default_it_waits_a_third_of_the_time_to_approve(pool, step):
    step(None)
    approve(pool, 2, "A", "B")
    third_s = (pool.view().round(2).deadlines.approve_by - pool.chain.now_s()) // 3
    pool.chain.advance(third_s - 300)
    assert len(step(None)) == 1
    pool.chain.advance(600)
    assert len(step(None)) == 2


def test_it_leaves_out_a_member_who_declines_without_waiting(pool, step):
    step()
    pool.operator(key_of("B")).decline(2)
    assert step() == step() == [EVERYONE, {"A", SCRIPT}]


def test_it_blames_the_member_who_withdrew_its_collateral_and_not_the_last_to_approve(pool, step):
    step()
    debtor = max(EVERYONE, key=lambda name: pool.view().deal(2).parties[name].worst_debt)
    approve(pool, 2, debtor, min(EVERYONE - {debtor}))
    pool.operator(key_of(debtor)).withdraw(pool.view().account(debtor).free)
    pool.chain.advance(601)
    assert step() == [EVERYONE, EVERYONE - {debtor}]


def test_declining_another_members_bad_proposal_is_not_holding_out(pool, step):
    to_the_carrier = Plan(outsourced=tuple(pool.view().problem(2).order))
    fees = dict.fromkeys(EVERYONE, 32_000_000)
    pool.operator(key_of("B")).decline(pool.operator(key_of("A")).propose_plan(2, to_the_carrier, fees, fees))
    assert step() == [EVERYONE]


def test_it_proposes_again_when_a_drone_of_its_deal_is_retired(pool, step):
    step()
    flying = pool.view().plan(pool.view().deal(2)).flights[0].drone
    pool.operator(key_of(flying.operator)).retire(flying.id)
    assert step() == [EVERYONE, EVERYONE]
    assert flying not in pool.view().plan(pool.view().deal(3)).duties()


def test_it_closes_a_round_only_when_due_and_ends_one_that_found_no_deal(pool, step):
    pool.admin(ADMIN).cancel(2)
    round = pool.admin(ADMIN).open_round()
    pool.operator(key_of("A")).join(round)
    phases = []
    for wait_s in (1, DAY_S, DAY_S):
        pool.chain.advance(wait_s)
        step()
        phases.append(pool.view().round(round).phase)
    assert phases == ["open", "closed", "cancelled"]


def test_a_round_that_fails_is_put_off_and_does_not_hold_up_the_next(pool, caplog):
    admin = pool.admin(ADMIN)
    due = admin.open_round()
    pool.chain.advance(DAY_S + 1)
    admin.suspend("Desk")
    role = pool.coordinator(COORDINATOR)
    coordination = Coordination(pool, role, Tasks(Reader(pool), role, 300), Settings(access_token=TOKEN))
    coordination.step()
    assert "Round 2 is tried again in 5 s. Only an operator or a coordinator in good standing" in caplog.text
    assert pool.view().round(due).phase == "cancelled"
