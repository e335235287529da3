"""What can go wrong in a pool. Every message is a sentence for the operator."""


class DronepoolError(Exception):
    """Root of every error that ``dronepool`` raises."""


class ConfigError(DronepoolError):
    """A pool folder, key or argument is wrong. The command line exits with 2."""


class ChainError(DronepoolError):
    """The node could not be reached, or did not do what was asked."""


class AccessError(ChainError):
    """The node wants a key or a token, and got none that it accepts."""


class RefusedError(DronepoolError):
    """A contract, or this operator's own checks, refused the step."""


class SealedError(RefusedError):
    """This reader may not see that part of a sealed round."""
