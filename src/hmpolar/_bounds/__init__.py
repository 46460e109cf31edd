"""Finite-length bounds on the rate of any code, from the distribution of a block's surprisal."""

from .rates import RateBounds, rate_bounds

__all__ = ["RateBounds", "rate_bounds"]
