"""Reserve trucks and drones when drones may be grounded or break down (Sawadsitang et al., GADOP)."""
