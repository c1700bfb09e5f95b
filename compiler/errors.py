"""The error of a valid spec that the numerics cannot serve."""


class ConvergenceError(RuntimeError):
    """A solver did not reach its tolerance, so there is no result."""
