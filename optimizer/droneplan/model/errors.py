"""What can go wrong in planning. Every message is a sentence for the operator."""


class DroneplanError(Exception):
    """Root of every error that ``droneplan`` raises."""


class InputError(DroneplanError):
    """A file, value or argument is wrong. The command line exits with 2."""


class PlanningError(DroneplanError):
    """The input is well formed, but no valid plan came of it."""
