"""One truck, and privately owned drones that collect parcels where it stops (Behroozi and Ma).

``problem``, ``plan``, ``reader`` and ``documents`` are the input and output. ``audit``, ``pay`` and
``itinerary`` work from ``replay`` alone. ``planner`` runs one of the methods in ``annealing``, ``exact`` and
``baselines``, which share ``town``, ``duties`` and ``tours``.
"""
