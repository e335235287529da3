"""The heuristic of Behroozi and Ma and their Algorithms 1 to 3, as baselines.

``cells`` clusters the orders and moves and merges the centres, ``tabu`` schedules one centre's drones, and
``algorithms`` puts the steps together.
"""
