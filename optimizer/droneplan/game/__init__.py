"""What each coalition of operators would cost, and how to split the joint cost."""

from droneplan.game.division import Group, Split
from droneplan.game.documents import split_json
from droneplan.game.splitting import FORMATIONS, RULES, split

__all__ = ["FORMATIONS", "RULES", "Group", "Split", "split", "split_json"]
