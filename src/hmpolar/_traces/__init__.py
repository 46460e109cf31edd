"""Reading traces from files as people have them.

The thresholds that tell formats and misreadings apart are rules of thumb, unless a comment derives
them. ``tests/traces`` holds the files that each must accept or refuse.
"""

from .reader import read_symbols

__all__ = ["read_symbols"]
