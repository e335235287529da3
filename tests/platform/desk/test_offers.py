"""What the agent signs without a person, and what it does not."""

import pytest

from support.days import CROSS, Day
from support.desks import TRUSTING, Desk
from support.pools import DEPOSIT


@pytest.fixture(scope="module")
def offered(lasting_city):
    """A round with a fair deal on offer."""
    with lasting_city.chain.rolled_back():
        day = Day(lasting_city)
        (day.deal,) = lasting_city.a.propose(day.round).deals
        yield day


def has_approved(day, deal=None):
    return day.city.view().deal(deal or day.deal).parties["A"].approved


@pytest.fixture
def desk(offered, city, tmp_path):
    return Desk(city, tmp_path, "A", "round-1").put(".keep")


@pytest.mark.parametrize(
    ("policy", "reason"),
    [
        ("", "until desk.toml has a most_debt"),
        ("most_debt = 1", "your limit is 1.00"),
        ("most_debt = 100\nleast_saving = 9", "you ask for 9.00"),
        ("most_debt = 100\n[terms]\ncarrier_fee = [1, 15]", "carrier_fee is 16"),
    ],
)
def test_a_deal_outside_the_policy_waits_for_a_person(offered, desk, policy, reason):
    desk.set_policy(policy)
    assert reason in desk.step().notices("question")[0]
    assert not has_approved(offered)
    desk.say_yes()
    assert has_approved(offered)


def test_a_person_can_decline_a_deal(offered, desk):
    desk.put(f"decline-{offered.deal}.txt").step()
    assert offered.city.view().deal(offered.deal).stage == "declined"


def test_a_custom_split_waits_though_its_figures_are_within_the_policy(offered, city, desk):
    view = city.view()
    parties = (deal := view.deal(offered.deal)).parties
    shares, alone = ({n: getattr(p, part) for n, p in parties.items()} for part in ("share", "standalone"))
    custom = city.b.propose_plan(offered.round, view.plan(deal), shares, alone)
    (question,) = desk.step().notices("question")
    assert f"Deal {custom} waits" in question
    assert (has_approved(offered), has_approved(offered, custom)) == (True, False)


def test_an_unsound_deal_is_not_signed_whatever_a_person_says(offered, city, desk):
    unfair = city.offer(offered.round, CROSS, shift=3_000_000)
    (fault,) = desk.put(f"approve-{unfair}").step().notices("fault")
    assert "can do the work alone" in fault
    assert not has_approved(offered, unfair)


def test_collateral_is_deposited_only_where_the_policy_allows(offered, city, desk):
    city.a.withdraw(DEPOSIT)
    assert "more in your balance" in desk.step().notices("question")[0]
    assert (city.view().account("A").balance, has_approved(offered)) == (0, False)
    desk.set_policy(TRUSTING + "top_up = true")
    desk.step()
    debt = city.view().deal(offered.deal).parties["A"].worst_debt
    assert (city.view().account("A").balance, has_approved(offered)) == (debt, True)


def test_a_policy_that_goes_bad_stops_all_signing(offered, desk):
    agent = desk.agent()
    desk.set_policy(TRUSTING + "least_savings = 9")
    agent.step()
    assert "Did you mean least_saving?" in desk.notices("fault")[0]
    assert not has_approved(offered)
