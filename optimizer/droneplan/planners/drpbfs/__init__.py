"""One flight per drone, to proven optimality: the DRPBFS of Xia et al., by branch, cut and price."""
