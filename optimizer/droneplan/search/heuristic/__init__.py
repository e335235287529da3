"""The heuristic of both fleet planners: iterated local search, by ruin and recreate on a few duties.

``iterated`` is the way in. It has ``perturbation`` choose a subproblem, and ``subproblem`` hand that to the
compiled ``annealing``, whose moves are in ``ruin``, ``recreate`` and ``exchanges``. On a large day,
``sweeps`` takes the place of ``iterated``.
"""
