"""Counting blocks in their own order, whatever the order in which they were finished."""

from bisect import insort

from .._channels import Tally


class Ledger:
    """The counts over the first `blocks` blocks. It closes on the very block that meets a limit."""

    def __init__(self, most_blocks: int, most_errors: int) -> None:
        self.most_blocks, self.most_errors = most_blocks, most_errors
        self.blocks = self.block_errors = self.undetected_errors = self.symbol_errors = 0
        self._early: list[Tally] = []
        self._claimed = 0

    @property
    def closed(self) -> bool:
        return self.blocks >= self.most_blocks or self.block_errors >= self.most_errors

    @property
    def expected_blocks(self) -> int:
        """About where the ledger will close."""
        if self.closed:
            return self.blocks
        return min(
            self.most_blocks, self.most_errors * (self.blocks + 1) // (self.block_errors + 1)
        )

    def enter(self, piece: Tally) -> None:
        """Count a piece once those before it are in. Blocks that come twice count once."""
        insort(self._early, piece, key=lambda each: each.blocks.start)
        while self._early and self._early[0].blocks.start <= self.blocks:
            self._count(self._early.pop(0))

    def claim(self, count: int) -> range:
        """The next blocks, at most ``count``, that nobody has run or claimed. Empty if none."""
        start, stop = max(self._claimed, self.blocks), self.most_blocks
        for piece in self._early:
            if piece.blocks.start > start:
                stop = min(stop, piece.blocks.start)
                break
            start = max(start, piece.blocks.stop)
        # Pieces end on multiples of their size, so that they share no batch of noise.
        claimed = range(start, min(stop, start - start % count + count))
        self._claimed = max(start, claimed.stop)
        return claimed

    def _count(self, piece: Tally) -> None:
        if self.closed:
            return
        stop = min(piece.blocks.stop, self.most_blocks)
        for block, wrong_symbols, undetected, _ in piece.failures:
            if self.blocks <= block < stop:
                self.block_errors += 1
                self.undetected_errors += undetected
                self.symbol_errors += wrong_symbols
                if self.block_errors == self.most_errors:
                    stop = block + 1
        self.blocks = max(self.blocks, stop)
