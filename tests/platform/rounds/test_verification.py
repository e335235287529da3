from dataclasses import replace

import pytest

from droneplan.model.costs import price
from droneplan.model.errors import InputError
from droneplan.planning import solve
from dronepool import RefusedError
from dronepool.ledger.view import View
from support.brute_force import brute_force
from support.pools import CITY

JOINT = brute_force(CITY)
ALONE = {name: brute_force(CITY.coalition([name])).cost for name in "ABC"}
GAIN = sum(ALONE.values()) - JOINT.cost


def offer(city, *, b_pays, b_alone=ALONE["B"]):
    """A takes whatever B's share leaves of the cost."""
    shares = {"A": JOINT.cost - b_pays - ALONE["C"], "B": b_pays, "C": ALONE["C"]}
    return city.a.propose_plan(city.open_round(), JOINT.plan, shares, {**ALONE, "B": b_alone})


def test_a_fair_deal_passes_and_shows_the_saving(city):
    found = city.b.verify(offer(city, b_pays=ALONE["B"] - GAIN // 2))
    assert GAIN > 1000
    assert (found.alone.cost, found.saving, found.to_deposit) == (ALONE["B"], GAIN // 2, 0)
    assert found.deal.parties["B"].borne == price(CITY, JOINT.plan).borne["B"]
    with pytest.raises(InputError, match="for B, not for A"):
        city.a.approve(found)


def test_an_inflated_standalone_cost_that_overcharges_is_refused(city):
    deal = offer(city, b_pays=ALONE["B"] + 1000, b_alone=ALONE["B"] * 2)
    for step in (city.b.approve, lambda deal: city.b.verify(deal, tolerance_pct=500)):
        with pytest.raises(RefusedError, match=r"charges it .* but it can do the work alone for"):
            step(deal)
    assert not city.view().deal(deal).parties["B"].approved


def test_an_inflated_standalone_cost_is_refused_even_where_the_share_stays_below_the_true_one(city):
    deal = offer(city, b_pays=ALONE["B"] - 1, b_alone=ALONE["B"] * 101 // 100)
    with pytest.raises(RefusedError, match="its share is inflated"):
        city.b.verify(deal)
    assert "a little above" in city.b.verify(deal, tolerance_pct=1.5).notes[0]


def test_a_deal_that_books_other_figures_than_its_plan_has_is_refused(city, monkeypatch):
    deal, honest = offer(city, b_pays=ALONE["B"]), View.manifest

    def with_a_later_flight(*both):
        first, *others = (manifest := honest(*both)).flights
        return replace(manifest, flights=(replace(first, depart_s=first.depart_s + 1), *others))

    monkeypatch.setattr(View, "manifest", with_a_later_flight)
    with pytest.raises(RefusedError, match="flights and parcels that deal 1 books"):
        city.b.verify(deal)


def test_a_stale_deal_is_refused_with_its_reason(city):
    deal = offer(city, b_pays=ALONE["B"])
    city.c.retire("C-d1")
    with pytest.raises(RefusedError, match=r"can no longer bind\. Drone C/C-d1 is retired"):
        city.b.verify(deal)


def test_a_plan_alone_that_the_member_brings_is_audited_and_used(city):
    deal, own = offer(city, b_pays=ALONE["B"]), solve(CITY.coalition("B"))
    assert city.b.verify(deal, alone=own).alone is own
    with pytest.raises(InputError, match="not one for the orders and drones of B"):
        city.b.verify(deal, alone=solve(CITY.coalition("A")))
