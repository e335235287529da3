"""The pricing problem of column generation: find the single flights whose reduced cost is low.

``pricer`` is the way in. For each pricing group it fills a table of ``completion`` bounds, and then runs the
``labelling`` search, which those bounds prune.
"""
