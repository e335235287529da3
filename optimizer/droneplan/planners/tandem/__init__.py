"""Trucks that launch and catch drones: the VRPTW-D of Kim, Ko and Moon (2023)."""
