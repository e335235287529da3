"""``--method exact``: the paper's MILPs in SCIP, with lazy subtour cuts.

``proof`` splits the problem into cases, ``columns`` lists what the drones could fly, and ``milp`` solves
a case.
"""
