from collections import Counter
from dataclasses import replace
from itertools import islice
from string import Formatter

import pytest

from droneplan.model.plan import Plan
from dronepool import ChainError
from dronepool.chain import Artifact
from dronepool.ledger import fleet_view
from dronepool.ledger.packing import pack_order, pack_spec
from dronepool.ledger.refusals import SENTENCES
from support.pools import CITY, PLAN, key, signer
from support.problems import drone, order


@pytest.mark.parametrize("version", [1, 2])
def test_every_error_of_the_pools_own_contracts_has_a_sentence(version):
    borrowed = ("SafeCast", "Reentrancy", "OwnableInvalid")
    for name in ("Registry", "Rounds", "Deals", "Settlement", "FleetChecker", "Vault"):
        for error in Artifact.named(name, version).errors:
            if not error.name.startswith(borrowed):
                used = {field for _, field, _, _ in Formatter().parse(SENTENCES[error.name]) if field}
                given = {
                    parameter["name"].replace("parcel", "order") for parameter in error.inputs.parameters
                }
                assert used <= given, error.name


def test_ids_of_64_bytes_in_any_script_come_back_as_written(city):
    name = "A" + "配" * 20 + "é/"
    assert len(name.encode()) == 64
    round = city.a.open_round()
    city.a.register([], [drone(name)])
    city.a.join(round, [order(name, -70_000, -1, latest_s=0, service_s=604_800, shared=False)])
    problem = city.view().problem(round)
    assert problem.orders == (order(name, -70_000, -1, latest_s=0, service_s=604_800, shared=False),)
    assert key(name) in problem.drone


def test_a_member_that_writes_unreadable_or_repeated_ids_stops_nobody(city):
    round = city.a.open_round()
    city.contracts.registry.send(signer("A"), "putDrones", [("\x1b[2J", 0, pack_spec(drone("A-x")), 0)])
    city.a._writer.join(round, 5, [5], True)
    words = [pack_order(order("A-x", 1, 1), 0)] * 5
    city.a._writer.post_words(round, 0, 0, words, b"one\none\n\xff\n" + b"x" * 65)
    problem = city.view().problem(round)
    assert [order.key.id for order in problem.orders] == ["one", "\ufffd1", "\ufffd2", "\ufffd3", "\ufffd4"]
    assert problem.drones[0].key.id == "\ufffd5"


def test_a_past_deal_reads_as_it_was_checked(city, monkeypatch):
    deal = city.bind()
    city.sandbox.finish(1)
    city.c.register([], [drone("C-d1", fixed_cost=1)])
    view = city.view()
    assert (view.plan(view.deal(deal)), view.deal_problem(view.deal(deal))) == (PLAN, CITY)
    assert view.total_saved == 3000

    call = city.chain.call

    def pruned(to, data, *, block=None, sender=None):
        if block < view.block:
            raise ChainError("missing trie node")
        return call(to, data, block=block)

    monkeypatch.setattr(city.chain, "call", pruned)
    assert [one.depot for one in city.view().deal_problem(view.deal(deal)).drones] == [
        one.depot for one in CITY.drones
    ]


def test_a_rounds_transactions_are_found_with_their_gas(city):
    city.admin.open_round()
    start = city.view().block
    city.bind()
    city.sandbox.finish(2)
    sent = [one for one in city.sandbox.transactions if one.block > start]
    found = city.view().transactions(2)
    assert set(found) <= set(sent)
    steps = ["open", *["join", "postOrders"] * 3, "close", "propose", *["approve"] * 3, *["report"] * 3]
    assert [one.step for one in found] == [*steps, *["confirm"] * 3, "settle"]


def test_reading_the_latest_round_takes_no_more_requests_as_history_grows(city, monkeypatch):
    requests, request = Counter(), city.chain.request

    def counted(method, *params):
        if method == "eth_getLogs":
            assert params[0]["fromBlock"] == params[0]["toBlock"]
        requests[method] += 1
        return request(method, *params)

    def cost_of_a_new_round():
        round = city.sandbox.open_round()
        city.offer(round, Plan((), tuple(CITY.order)))
        requests.clear()
        with monkeypatch.context() as patch:
            patch.setattr(city.chain, "request", counted)
            view = city.view()
            view.problem(round), view.plan(view.deals(round)[0]), view.transactions(round)
        return dict(requests)

    first = cost_of_a_new_round()
    for _ in range(5):
        city.a.cancel(city.a.open_round())
    assert cost_of_a_new_round() == first


def test_long_lists_are_read_page_by_page(city, monkeypatch):
    monkeypatch.setattr(fleet_view, "PAGE", 2)
    for amount in (1, 2, 3):
        city.a.withdraw(amount)
    view = city.view()
    assert [line.amount for line in islice(view.statement("A", 1), 9)] == [-1, -2, -3]
    assert [member.name for member in view.members] == ["A", "B", "C"]
    assert replace(CITY, drones=tuple(record.drone for record in view.drones())) == CITY
