"""One truck, and privately owned drones that collect parcels where it stops (Behroozi and Ma)."""
