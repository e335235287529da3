"""The methods of Xia et al. that the planner is measured against."""
