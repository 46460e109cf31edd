"""The gap to entropy against the length, with each curve's mean slope on logarithmic axes.

python benchmarks/gap.py docs/images/gap.png
"""

import sys

import numpy as np
from matplotlib.figure import Figure

import hmpolar as hp

POWERS = range(10, 25, 2)
FITTED_FROM = 16
# One burst model, slowed down: the same share of bad states, and the same error rates.
MODELS = [hp.gilbert_elliott(speed / 10, speed, 0.01, 0.49) for speed in (0.1, 0.02, 0.004)]


def gap(model: hp.HMM, power: int, layout: str) -> float:
    try:
        rate = hp.design(model, 2**power, 0.01, layout).syndrome_rate
    except ValueError:  # too short to carry a message
        rate = 1.0
    return rate - model.entropy_rate()


def main(path: str) -> None:
    figure = Figure(figsize=(8, 3.8), layout="constrained")
    powers = np.array(POWERS)
    for ax, layout in zip(figure.subplots(1, 2, sharey=True), ["square", "dyadic"], strict=True):
        for model in MODELS:
            gaps = np.array([gap(model, power, layout) for power in POWERS])
            fitted = powers >= FITTED_FROM
            exponent = np.polyfit(powers[fitted], np.log2(gaps[fitted]), 1)[0]
            label = f"mixing time {model.mixing_time()}: $n^{{{exponent:.2f}}}$"
            ax.loglog(2.0**powers, gaps, "o-", ms=4, label=label)
            print(layout, model.mixing_time(), f"{exponent:.3f}", gaps.round(3), flush=True)
        ax.set_xscale("log", base=2)
        ax.set(title=f"{layout} layout", xlabel="block length n")
        ax.set_yticks(ticks := [0.03, 0.05, 0.1, 0.2, 0.4, 0.8], map(str, ticks))
        ax.minorticks_off()
        ax.grid(alpha=0.3)
        ax.legend()
    figure.axes[0].set_ylabel("redundancy less entropy rate")
    figure.savefig(path, dpi=120)


if __name__ == "__main__":
    main(sys.argv[1])
