"""``dronepool round``: the steps of a round, in the order in which they come."""

from dronepool.cli.access import with_access
from dronepool.cli.options import command_group
from dronepool.cli.round import agreeing, flying, joining, plan, settling, showing

app = command_group("Take the steps of a round, each with your own key.", "dronepool round show 1")

for _command in (
    joining.open_round,
    joining.join,
    joining.close,
    agreeing.propose,
    agreeing.verify,
    agreeing.approve,
    agreeing.decline,
    plan.plan,
    flying.flights,
    flying.receive,
    flying.cancel_orders,
    flying.ground,
    flying.replan,
    flying.report,
    settling.confirm,
    settling.dispute,
    settling.rule,
    settling.settle,
    joining.cancel,
    showing.show,
    showing.list_rounds,
):
    _name = _command.__name__.removesuffix("_rounds").removesuffix("_round").replace("_", "-")
    app.command(_name)(with_access(_command))
