"""Reconciling two copies by an exchange of messages, at whatever noise they really have.

Fitted constants name their part of ``benchmarks/constants.py``. The planning's other numbers are
rules of thumb. They decide only disclosure, rounds and time: see ``benchmarks/feedback.py``.
"""

from .receiver import Receiver
from .sender import Sender

__all__ = ["Receiver", "Sender"]
