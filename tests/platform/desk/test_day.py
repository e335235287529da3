"""The agent on the day: it records what its files say, and nothing else."""

import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from dronepool import FlightReport
from dronepool.desk import agent
from support.days import FEE, HOUR_S, PERFECT
from support.desks import TRUSTING, Desk, order_table, orders_of
from support.pools import key
from support.problems import order


@pytest.fixture
def desk(day, tmp_path):
    return Desk(day.city, tmp_path, "A", "round-1").put(".keep")


def outcomes_of_a(day):
    reports = day.reports()
    return [told for f, told in zip(reports.plan.flights, reports.outcomes, strict=True) if f.drone[0] == "A"]


def test_the_outbox_has_this_operators_sheets_and_no_others(desk):
    names = {path.relative_to(desk.outbox).as_posix() for path in desk.step().outbox.rglob("*.*")}
    assert {"dispatch/A.csv", "report.html", "outcomes.csv"} <= names
    assert {name.split("/")[1].removesuffix(".csv") for name in names if "/" in name} == {"A"}
    assert [(row["orders"], row["outcome"]) for row in desk.to_report()] == [("B-1", ""), ("B-2", "")]


def test_no_flight_is_reported_unless_a_row_says_how_it_went(day, desk):
    day.at(3 * HOUR_S)
    desk.step().put("outcomes.csv", (desk.outbox / "outcomes.csv").read_text()).step()
    assert outcomes_of_a(day) == ["unreported", "unreported"]
    desk.put("outcomes.csv", "drone,flight,outcome\nA-d1,1,flown\nA-d1,2,\n").step()
    assert outcomes_of_a(day) == ["flown", "unreported"]
    assert [row["orders"] for row in desk.to_report()] == ["B-2"]

    day.city.chain.advance(day.city.view().round(1).deadlines.report_by - 600 - day.city.chain.now_s())
    assert "which costs you 16.00" in desk.step().notices("deadline")[0]
    day.city.b.report(day.deal)
    day.city.c.report(day.deal)
    day.city.pass_deadline(1, "dispute_by")
    assert desk.step().stage == "settled"
    assert day.city.gains() == {**PERFECT, "A": PERFECT["A"] - FEE, "B": FEE}


def test_a_table_that_calls_a_flight_flown_before_it_is_due_is_never_taken(day, desk):
    day.at(1200)
    assert "not due until" in desk.step().report_all().notices("fault")[0]
    day.at(3 * HOUR_S)
    assert len(desk.step().notices("fault")) == 1
    assert outcomes_of_a(day) == ["unreported", "unreported"]


def test_a_table_that_comes_while_the_desk_is_busy_is_judged_by_the_time_then(day, desk, monkeypatch):
    def slow_step(turn):
        if not turn.tray.files("outcomes"):
            day.at(3 * HOUR_S)
            desk.put("outcomes.csv", "drone,depart_s,outcome\nA-d1,3600,flown\n")

    monkeypatch.setattr(agent, "STEPS", (slow_step, *agent.STEPS))
    assert (desk.step().notices("fault"), outcomes_of_a(day)) == ([], ["unreported", "flown"])


@pytest.mark.parametrize(
    ("row", "complaint"),
    [("A-d1,0,,B-1", "write flown, grounded or broken_down"), ("A-d1,77,flown,", "no such flight")],
)
def test_a_row_that_is_unclear_reports_nothing(day, desk, row, complaint):
    day.at(3 * HOUR_S)
    desk.put("outcomes.csv", f"drone,depart_s,outcome,missed\nA-d1,3600,flown,\n{row}\n")
    assert complaint in desk.step().notices("fault")[0]
    assert outcomes_of_a(day) == ["unreported", "unreported"]


def test_a_breakdown_is_replanned_onto_the_other_drone_and_the_sheets_follow(day, desk, tmp_path):
    day.at(1200)
    desk.step().put("outcomes.csv", "drone,flight,outcome,missed\nA-d1,1,broken_down,nothing\n").step()
    Desk(day.city, tmp_path, "B", "round-1").step()
    assert day.standing().replaces == day.deal
    assert [(row["drone"], row["orders"]) for row in desk.step().to_report()] == [("A-d2", "B-2")]
    assert "A-d2" in (desk.outbox / "dispatch" / "A.csv").read_text()
    assert desk.notices("fault") == []
    desk.put("repaired.csv", "drone\nA-d1\n").step()
    assert day.city.view().drone(key("A-d1")).service == "in_service"


def test_a_replan_that_was_refused_is_checked_again_once_the_flight_that_it_drops_is_reported(day, desk):
    day.at(HOUR_S - 100)
    replan = day.city.b.replan(day.deal, without_drones=[key("A-d1")]).deal
    day.at(HOUR_S + 100)
    running = desk.agent()
    running.step()
    assert "report it grounded" in desk.notices("fault")[0]
    desk.put("outcomes.csv", "drone,depart_s,outcome\nA-d1,3600,grounded\n").put(f"approve-{replan}")
    running.step()
    assert (desk.notices("fault"), day.city.view().deal(replan).parties["A"].approved) == ([], True)


def test_a_late_order_waits_if_it_costs_too_much_and_is_not_offered_again_once_declined(day, desk):
    day.at(1200)
    desk.set_policy("most_debt = 100")
    desk.put("orders.csv", order_table(*orders_of("A"), order("A-3", -2000, 0))).step()
    assert "to your share, and your limit is 0.00" in desk.step().notices("question")[0]
    assert day.city.view().deal_count == 2
    with day.city.chain.rolled_back():
        desk.set_policy(TRUSTING)
        desk.step()
        assert day.city.view().deal(2).parties["A"].approved
        assert key("A-3") in day.city.view().reports(day.city.view().deal(2)).deliveries
    assert "No replan was agreed for order A-3" in desk.put("decline-2").step().notices("fault")[0]
    assert day.city.view().deal_count == 2


def test_an_order_that_changes_or_vanishes_after_the_deal_is_named(desk):
    changed, gone = desk.put("orders.csv", order_table(order("A-1", 5, 5))).step().notices("fault")
    assert (changed.split()[:2], gone.split()[:2]) == (["A-1", "changed"], ["A-2", "left"])


def test_cancellations_and_receipts_reach_the_ledger_and_the_dispatcher(day, desk, tmp_path):
    desk.put("cancelled.csv", "order\nA-2\nA-9\n").put("received.csv", "order\nB-1\n").step()
    assert (day.reports().cancelled, day.reports().received) == ({key("A-2")}, {key("B-1")})
    assert desk.notices("fault") == ["A-9 cannot be cancelled: you have no such order in this round."]
    other = Desk(day.city, tmp_path, "B", "round-1").step()
    assert "Leave off A-2: the owner has cancelled." in other.notices("news")


def test_a_grounding_takes_every_desk_and_removes_the_flights_from_the_sheets(day, desk, tmp_path):
    others = [Desk(day.city, tmp_path, name, "round-1") for name in "BC"]
    desk.put("grounding.txt", "30").step()
    assert "A asked to call off" in others[0].step().notices("question")[0]
    assert "B-2" in (desk.outbox / "dispatch" / "A.csv").read_text()
    for other in others:
        other.put("grounding.txt", "30\n").step()
    assert day.standing().grounded_from_s == 1800
    assert "B-2" not in (desk.step().outbox / "dispatch" / "A.csv").read_text()


def test_confirming_waits_for_complaints_and_one_that_comes_is_disputed(day, desk):
    desk.set_policy("confirm_after_min = 90")
    day.at(3 * HOUR_S)
    for operator in day.city.operators.values():
        operator.report(day.deal)
    day.at(4 * HOUR_S)
    assert "Dispute any that is false" in desk.step().notices("news")[-1]
    day.at(4 * HOUR_S + 1900)
    assert "A-7" in desk.put("disputed.csv", "order,reason\nA-7,Nothing came\n").step().notices("fault")[0]
    assert not day.standing().parties["A"].confirmed
    desk.put("disputed.csv", "order,reason\nA-1,Nothing came\n").step()
    assert [remark.reason for remark in day.city.view().remarks(day.standing())] == ["Nothing came"]
    assert day.standing().parties["A"].confirmed


def test_a_claim_that_a_parcel_never_came_is_not_confirmed_without_a_person(day, desk):
    day.at(3 * HOUR_S)
    day.city.b.report(day.deal, [FlightReport(key("B-d1"), 1, "flown", 200, not_received=(key("A-1"),))])
    day.city.c.report(day.deal)
    assert "A-1 never reached" in desk.step().report_all().notices("question")[0]
    assert not day.standing().parties["A"].confirmed
    desk.say_yes()
    assert day.standing().parties["A"].confirmed


@pytest.fixture
def hook():
    """A server on loopback that keeps what it is sent, and answers with its ``status``."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            server.bodies.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(server.status)
            self.send_header("Location", "/elsewhere")
            self.end_headers()

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.bodies, server.status = [], 204
        threading.Thread(target=server.serve_forever, args=(0.02,)).start()
        yield server
        server.shutdown()


def test_each_notice_is_posted_until_the_webhook_takes_it_and_then_never_again(day, desk, hook):
    desk.set_policy(f'webhook = "http://127.0.0.1:{hook.server_port}/secret"')
    hook.status = 307
    agent = desk.agent()
    agent.step()
    assert [notice.text for notice in agent.notices if notice.kind == "fault"] == [
        "The webhook answered 307."
    ]
    hook.status = 204
    desk.step().step()
    first, second = hook.bodies
    assert first == second == {"operator": "A", **desk.status["notices"][0]}
    assert first["text"].startswith("Deal 1 binds you.")
