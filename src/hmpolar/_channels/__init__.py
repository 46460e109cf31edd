"""Channels, the batches of blocks that they deliver, and the one way to measure a code on them."""

from .channel import Batch, Channel, FunctionChannel, Replay
from .measure import Failure, Tally, measure
from .models import ModelChannel, QuantizedChannel, StateChannel
from .rivals import Codec, Rival
from .traces import TraceChannel

__all__ = [
    "Batch",
    "Channel",
    "Codec",
    "Failure",
    "FunctionChannel",
    "ModelChannel",
    "QuantizedChannel",
    "Replay",
    "Rival",
    "StateChannel",
    "Tally",
    "TraceChannel",
    "measure",
]
