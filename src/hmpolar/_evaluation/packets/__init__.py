"""Logs of packets: every rival is replayed through them, and the one that delivers most wins."""

from .contest import evaluate
from .scores import Choice
from .verdict import Evaluation

__all__ = ["Choice", "Evaluation", "evaluate"]
