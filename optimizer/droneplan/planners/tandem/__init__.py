"""Trucks that launch and catch drones: the VRPTW-D of Kim, Ko and Moon (2023).

``sources`` reads a problem, ``planner`` solves it, and ``audit`` checks a plan from anywhere.
"""
