"""How much effort the blocks of an exchange get, given its rounds."""

from typing import NamedTuple

from .pacing import allowed_stalls

# Where speed matters, a block is planned for about this many stalls, however many rounds are left.
_BRISK_STALLS = 10

# With fewer tries than this, stalls are so dear that long lists repay their time.
_FEW_TRIES = 16

# In a block with fewer bits of entropy, a few dozen more at each stall would show.
_LITTLE_ENTROPY = 30_000


class Terms(NamedTuple):
    """A *try* is a request before the last round, which is held back for the last resort."""

    version: int
    """Of the requests."""
    rounds: int
    """Those left when the search begins."""
    is_brisk: bool = False
    """Whether speed matters more than the last percent or two of disclosure."""

    def list_sizes(self, tries: int) -> list[int]:
        """The lists to try in turn."""
        if self.is_brisk and tries > 3:
            return [2, 8]
        return [4, 32, 256] if tries < _FEW_TRIES else [4, 32]

    def stalls(self, tries: int, share_left: float) -> float:
        """How many stalls to risk in the share of a block that is still to be decoded."""
        allowed = allowed_stalls(tries)
        return min(allowed, 1 + _BRISK_STALLS * share_left) if self.is_brisk else allowed

    def indices_at_stall(self, tries: int, entropy: float) -> tuple[int, int]:
        """How many indices to ask for at a stall, and after how many stalls to double that."""
        if self.is_brisk and tries > _FEW_TRIES and entropy > _LITTLE_ENTROPY:
            return 44, 2
        return 14 + 300 // tries, min(max(tries // _FEW_TRIES, 1), 16)
