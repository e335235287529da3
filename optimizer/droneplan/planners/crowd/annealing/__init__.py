"""The default method: ruin and recreate over stops, duties and the tour together, under annealing.

``draft`` holds a plan and its edits, ``ruin`` and ``recreate`` make one move, ``cooling`` makes many,
``races`` chooses where to start and what to keep, and ``search`` decides how long to go on.
"""
