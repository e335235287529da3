"""What each coalition of operators would cost, how to split the joint cost, and what sharing is worth."""

from droneplan.game.cluster import connect
from droneplan.game.dividing import FORMATIONS, divide_file
from droneplan.game.division import Division, Group, Split
from droneplan.game.documents import simulation_csv, simulation_json, split_json
from droneplan.game.rules import RULES
from droneplan.game.simulating import LEVELS, Simulation, Trial, simulate
from droneplan.game.splitting import split

__all__ = [
    "FORMATIONS",
    "LEVELS",
    "RULES",
    "Division",
    "Group",
    "Simulation",
    "Split",
    "Trial",
    "connect",
    "divide_file",
    "simulate",
    "simulation_csv",
    "simulation_json",
    "split",
    "split_json",
]
