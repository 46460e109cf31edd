"""The picture of `hmpolar evaluate --packets`."""

from typing import TYPE_CHECKING

from .._evaluation import Evaluation

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_STYLES = {
    "hmm": ("hmpolar", "o-C0"),
    "reed_solomon": ("Reed-Solomon", "s-C1"),
    "limit": ("about the limit", ":k"),
}


def packet_losses(found: Evaluation, ax: "Axes") -> None:
    """The packets that each code loses, against the redundancy."""
    for name, (label, style) in _STYLES.items():
        lost = [row[name] for row in found.lost_at.values()]
        ax.plot(list(found.lost_at), lost, style, ms=4, label=label)
    ax.set(xlabel="redundancy", ylabel=f"packets lost, of {found.halves.blocks:,}", ylim=(0, None))
    ax.grid(alpha=0.3)
    ax.legend()
