"""A client behind a node that lies signs nothing that it has not checked."""

import itertools
from contextlib import nullcontext

import pytest

from dronepool import ChainError, DronepoolError, FlightReport, RefusedError
from support.brute_force import brute_force
from support.lying_node import LyingNode
from support.pools import CITY, first_contracts, funded_city, key, signer

JOINT = brute_force(CITY)
ALONE = {name: brute_force(CITY.coalition([name])).cost for name in "ABC"}
FAIR = {"A": JOINT.cost - ALONE["B"] - ALONE["C"], "B": ALONE["B"], "C": ALONE["C"]}


@pytest.fixture(scope="module", params=["today's contracts", "those of 0.1"])
def lasting_city(request, lasting_embedded_chain):
    with lasting_embedded_chain.rolled_back(), first_contracts() if "0.1" in request.param else nullcontext():
        yield funded_city(lasting_embedded_chain)


@pytest.fixture
def city(lasting_city):
    with lasting_city.chain.rolled_back():
        yield lasting_city


@pytest.fixture
def node(city):
    return LyingNode(city.pool)


def offer(city, round, b_overpays=0):
    shares = {**FAIR, "A": FAIR["A"] - b_overpays, "B": FAIR["B"] + b_overpays}
    return city.propose(city.a, round, JOINT.plan, shares, {**ALONE, "B": ALONE["B"] + b_overpays})


def signs_nothing(node, step, match, error=DronepoolError):
    with pytest.raises(error, match=match):
        step()
    assert node.signed == []


def test_an_honest_node_gets_the_approval(city, node):
    deal = offer(city, city.open_round())
    node.pool.operator(signer("B")).approve(deal)
    assert (len(node.signed), city.view().deal(deal).parties["B"].approved) == (1, True)


def test_fair_shares_beside_another_deals_digest_are_not_signed(city, node):
    round = city.open_round()
    fair, theft = offer(city, round), offer(city, round, b_overpays=90_000_000)
    _, fair_parties = city.contracts.deals.call("deal", fair)
    node.lie("deals", "deal", lambda asked, true: (true[0], fair_parties))
    signs_nothing(node, lambda: node.pool.operator(signer("B")).approve(theft), "digest", ChainError)


def test_a_smaller_worst_case_debt_than_the_contract_will_lock_is_noticed(city, node):
    deal = offer(city, city.open_round())
    assert city.view().deal(deal).parties["B"].worst_debt > 0
    node.lie("deals", "deal", lambda _, true: (true[0], [one._replace(worstDebt=0) for one in true[1]]))
    signs_nothing(node, lambda: node.pool.operator(signer("B")).approve(deal), "worst-case|digest")


@pytest.mark.parametrize(
    "change",
    [
        lambda rules: rules._replace(terms=rules.terms._replace(missFee=16_000_000)),
        lambda rules: rules._replace(deadlines=rules.deadlines._replace(disputeBy=2**35)),
    ],
    ids=["miss fee", "deadline"],
)
def test_kinder_terms_than_the_deals_own_are_noticed(city, node, change):
    deal = offer(city, city.open_round())

    def kinder(_, true):
        (round,) = true
        return [round._replace(rules=change(round.rules)) if hasattr(round, "rules") else change(round)]

    node.lie("rounds", "round", kinder)
    signs_nothing(node, lambda: node.pool.operator(signer("B")).approve(deal), "node gave", ChainError)


def test_a_node_cannot_show_one_answer_to_the_audit_and_another_to_the_solve_alone(city, node):
    deal, asked = offer(city, city.open_round(), b_overpays=1_000_000), itertools.count()
    node.pool.chain._call_pinned = _uncached(node.pool.chain)
    node.lie("rounds", "dronesOf", lambda _, true: true if next(asked) < 2 else [[]])
    signs_nothing(node, lambda: node.pool.operator(signer("B")).approve(deal), "alone for", RefusedError)


def _uncached(chain):
    def call(*arguments):
        return chain._call(*arguments)

    call.cache_clear = lambda: None
    return call


def swap_a_and_b(_, true):
    a, b, *others = true[0]
    return [[b, a, *others]]


def test_a_rivals_line_shown_as_ones_own_is_not_signed(city, node):
    deal = offer(city, city.open_round(), b_overpays=90_000_000)
    node.lie("registry", "members", swap_a_and_b)
    signs_nothing(node, lambda: node.pool.operator(signer("B")).approve(deal), "carrier would take|digest")


def test_a_node_that_renumbers_a_member_under_a_running_client_is_noticed(city, node):
    member = node.pool.operator(signer("B"))
    deal = offer(city, city.open_round(), b_overpays=1_000_000)
    node.lie("registry", "members", swap_a_and_b)
    signs_nothing(node, lambda: member.approve(deal), "who B is", ChainError)


def test_a_report_does_not_land_where_the_node_has_moved_parcels_between_owners(city, node):
    deal = city.bind()
    node.lie("deals", "deal", lambda _, true: (true[0], [true[1][1], true[1][0], true[1][2]]))
    report = FlightReport(key("B-d1"), 1, "flown", 400, (key("B-2"),))
    signs_nothing(node, lambda: node.pool.operator(signer("B")).report(deal, [report]), "not those")
