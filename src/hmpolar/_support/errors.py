"""The exceptions for data that is lost. Bad input raises ValueError, TypeError or OSError."""

from collections.abc import Iterable, Sequence

__all__ = ["RecoveryError"]

LostBytes = tuple[int, int | None]
"""``(start, stop)`` as in a slice of the original; a stop of None is an end that is unknown."""

_RANGES_SHOWN = 20


class RecoveryError(Exception):
    """The input was well formed, but the data could not be recovered from it."""

    lost: Sequence[LostBytes] = ()
    """The ``(start, stop)`` of each lost range of bytes, where they are known."""


class LostBytesError(RecoveryError):
    """Some bytes of a file could not be recovered.

    Attributes
    ----------
    lost
        Sorted, disjoint ``(start, stop)`` pairs, as in slices of the original. A stop of None
        means everything from the start on, where the original's length is lost too.
    unverified
        Whether the other bytes may be wrong as well. Each piece of them passed a check of its
        own, but only the whole file's digest could have shown that they belong to this file.

    Examples
    --------
    >>> error = LostBytesError("scan.hmz is damaged", [(900, None), (0, 10), (10, 64)])
    >>> error.lost
    [(0, 64), (900, None)]
    >>> print(error)
    scan.hmz is damaged; lost bytes: 0-63, 900 to the end
    """

    def __init__(self, reason: str, lost: Iterable[LostBytes], unverified: bool = False) -> None:
        self.reason, self.unverified = reason, unverified
        self.lost = _merged(lost)
        super().__init__(reason, self.lost)

    def __str__(self) -> str:
        shown = [
            f"{start} to the end" if stop is None else f"{start}-{stop - 1}"
            for start, stop in self.lost
        ]
        if len(shown) > _RANGES_SHOWN:
            shown[_RANGES_SHOWN - 1 : -1] = [f"{len(shown) - _RANGES_SHOWN:,} more ranges"]
        rest = "; the rest is unverified, as the digest cannot be checked" * self.unverified
        return f"{self.reason}; lost bytes: {', '.join(shown) or 'none'}{rest}"


def _merged(ranges: Iterable[LostBytes]) -> list[LostBytes]:
    merged: list[LostBytes] = []
    for start, stop in sorted(ranges, key=lambda lost: lost[0]):
        if stop is not None and stop <= start:
            continue
        if not merged:
            merged.append((start, stop))
        elif (last_stop := merged[-1][1]) is None:
            break
        elif start > last_stop:
            merged.append((start, stop))
        else:
            merged[-1] = (merged[-1][0], None if stop is None else max(stop, last_stop))
    return merged
