"""Which code suits a measured link. Whatever is fitted is tried on data that it has not seen."""

from .halves import Settings
from .packets import Evaluation, evaluate
from .pipeline import StreamEvaluation, evaluate_stream
from .rivals import Outcome

__all__ = ["Evaluation", "Outcome", "Settings", "StreamEvaluation", "evaluate", "evaluate_stream"]
