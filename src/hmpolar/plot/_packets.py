"""The pictures of `hmpolar evaluate --packets`."""

from typing import TYPE_CHECKING

from .._evaluation.packets import Choice, Evaluation
from .._evaluation.packets.rivals import KINDS
from ._axes import legend_above

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_STYLES = {
    "uncoded": "Dk",
    "reed_solomon": "s-C1",
    "bch": "v-C7",
    "reed_solomon_bursts": "s-C3",
    "codec": "o-C0",
    "hmm": "o-C2",
    "trellis": "^-C4",
    "reed_solomon_increments": "x--C5",
    "increments": "x--C9",
    "limit": ":k",
}


def packet_losses(found: Evaluation, ax: "Axes") -> None:
    """The share of the packets that each code loses, against the redundancy."""
    for code, choices in _curves(found).items():
        # Increments have no curve here, since the redundancy is only what they start from.
        shown = [] if KINDS[code].feedback else choices
        lost = [100 * each.lost / each.sent for each in shown]
        label = KINDS[code].title.removeprefix("the ").removeprefix("a ")
        ax.plot(_redundancies(found, shown), lost, _STYLES[code], ms=4, lw=1, label=label)
    ax.set(ylabel=f"% lost, of {found.packets:,} packets", xlim=(0, None), ylim=(0, None))
    ax.grid(alpha=0.3)
    legend_above(ax)


def packet_goodput(found: Evaluation, ax: "Axes") -> None:
    """The payload that arrives for each byte on the air, with the best choice's interval."""
    for code, choices in _curves(found).items():
        delivered = [each.delivered for each in choices]
        ax.plot(_redundancies(found, choices), delivered, _STYLES[code], ms=4, lw=1)
    best = found.best
    ax.axhspan(*best.interval, color="k", alpha=0.08, lw=0)
    ax.plot(_redundancies(found, [best]), best.delivered, "ok", ms=10, mfc="none")
    ax.set(xlabel="redundancy, the check included", ylabel="goodput", xlim=(0, None))
    ax.grid(alpha=0.3)


def _curves(found: Evaluation) -> dict[str, list[Choice]]:
    curves: dict[str, list[Choice]] = {}
    for each in found.choices:
        curves.setdefault(each.code, []).append(each)
    return curves


def _redundancies(found: Evaluation, choices: list[Choice]) -> list[float]:
    parities = [each.parity_bytes for each in choices]
    return [each / found._link.size(found.packet_bytes, each) for each in parities]
