"""Reserve trucks and drones when drones may be grounded or break down (Sawadsitang et al., GADOP).

``planner.solve`` is the way in. ``model`` states the problem and judges plans, and never uses ``search``.
"""
