"""The agent's steps. Each compares the inbox and the policy with the ledger, and does what is missing."""

from dronepool.desk.steps import agreeing, closing, flying, joining, replanning

STEPS = (
    flying.restore_drones,
    joining.join,
    flying.cancel_orders,
    flying.receive_parcels,
    flying.report_flights,
    flying.ask_for_grounding,
    flying.write_sheets,
    agreeing.answer_offers,
    replanning.replan,
    flying.remind,
    closing.dispute_or_confirm,
    closing.settle,
    closing.sum_up,
)
"""What happened is recorded before anything is signed that rests on it."""
