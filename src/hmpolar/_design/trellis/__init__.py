"""Designing a trellis code: tune a frozen set on an importance sample, and size it on another."""

from .sizing import design_trellis, likely_redundancy

__all__ = ["design_trellis", "likely_redundancy"]
