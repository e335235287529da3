"""Proofs and lower bounds. ``bounding`` is the way in.

Any day gets a bound in closed form from ``radial``, and ``proof`` solves a very small one by listing its
``routes`` and ``duties``. Otherwise ``tree`` branches on the ``relaxation`` of a time-expanded ``network``,
which ``generation`` solves with flights from ``pricing``. With few drones the relaxation is weak, so
``deepening`` searches a node's ``schedules``: by ``chaining``, or for one drone by ``lone``.
"""
