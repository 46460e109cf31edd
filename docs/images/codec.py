"""Draws codec.png: what a decoder believes of a burst before each column of a packet."""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import hmpolar as hp

sys.path.insert(0, str(Path(__file__).parents[2] / "tests" / "packet"))
from plain_encoder import PlainEncoder

code = PlainEncoder(size=32, parity=10)
indices = np.array([*code.deal(code.message), *code.deal(code.frozen)])
frozen = np.isin(indices, list(code.frozen))
columns = np.searchsorted([column.stop for column in code.columns], indices, side="right")
errors = np.zeros(len(indices), int)
errors[80:116] = np.random.default_rng(3).integers(2, size=36)
model = hp.gilbert_elliott(0.003, 0.03, 0.002, 0.5)


def priors(known):
    """Each bit's chance of being wrong, given the known ones, by forward-backward."""
    evidence = np.where(known[:, None], model.emission.T[errors], 1)
    forward, backward = [model.stationary], [np.ones(2)]
    for early, late in zip(evidence[:-1], evidence[:0:-1], strict=True):
        forward.append((forward[-1] * early) @ model.transition)
        backward.append(model.transition @ (backward[-1] * late))
    states = np.array(forward) * backward[::-1]
    return states @ model.emission[:, 1] / states.sum(axis=1)


figure = Figure(figsize=(9, 4.6), layout="constrained")
axes = figure.subplots(len(code.columns), sharex=True, sharey=True)
for column, ax in enumerate(axes):
    places = np.flatnonzero(columns == column)
    wrong = places[errors[places] == 1]
    ax.bar(places, priors(columns < column)[places], 1.1, label="chance of an error, beforehand")
    ax.plot(wrong, np.full(len(wrong), 0.6), "v", color="crimson", ms=4, label="wrong bit")
    title = f"Column {column}: {len(places)} bits, {frozen[places].sum()} frozen"
    ax.set_title(title, loc="left", size=10)
    ax.set(ylim=(0, 0.7), yticks=[0, 0.5], xlim=(-1, len(indices)))
    ax.spines[["top", "right"]].set_visible(False)
axes[0].legend(loc="upper right", frameon=False, ncols=2, fontsize=9)
axes[-1].set_xlabel("Position on the air, in a packet of 32 bytes with 10 of parity")
figure.savefig(Path(__file__).with_suffix(".png"), dpi=120)
