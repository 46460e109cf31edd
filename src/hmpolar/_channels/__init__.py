"""Channels, the batches of blocks that they deliver, and the one way to measure a code on them."""

from .channel import Batch, Channel, FunctionChannel, Replay
from .measure import Failure, Tally, measure
from .models import ModelChannel, QuantizedChannel
from .traces import TraceChannel

__all__ = [
    "Batch",
    "Channel",
    "Failure",
    "FunctionChannel",
    "ModelChannel",
    "QuantizedChannel",
    "Replay",
    "Tally",
    "TraceChannel",
    "measure",
]
