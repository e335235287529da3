"""``dronepool round``: the steps of a round, in the order in which they come."""

from dronepool.cli.access import with_access
from dronepool.cli.options import command_group
from dronepool.cli.round import agreeing, joining, settling, showing

app = command_group("Take the steps of a round, each with your own key.", "dronepool round show 1")

for _command in (
    joining.open_round,
    joining.join,
    joining.close,
    agreeing.propose,
    agreeing.verify,
    agreeing.approve,
    agreeing.decline,
    showing.plan,
    settling.flights,
    settling.report,
    settling.confirm,
    settling.dispute,
    settling.rule,
    settling.settle,
    joining.cancel,
    showing.show,
    showing.list_rounds,
):
    app.command(_command.__name__.partition("_")[0])(with_access(_command))
