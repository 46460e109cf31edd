"""The main job: learn from a trace's first half, and send messages through its second."""

from .halves import Settings
from .pipeline import Evaluation, evaluate
from .rivals import Outcome

__all__ = ["Evaluation", "Outcome", "Settings", "evaluate"]
