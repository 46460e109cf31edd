"""The packets that the codec loses on real links, beside Reed-Solomon in both forms."""

import argparse
import ctypes
import functools
import subprocess
import tempfile
from pathlib import Path

import fit_models
import links
import numpy as np
from matplotlib.figure import Figure

import hmpolar as hp
from hmpolar._evaluation.packets.counted import reed_solomon_saves
from hmpolar._packet.tables import c_array, model_table

PICTURE = Path(__file__).parents[2] / "docs" / "images" / "real-links.png"


def reed_solomon_loses(errors, parity, bursts):
    packed = np.packbits(errors, axis=1)
    return np.array(
        [not reed_solomon_saves(bytes(row), parity, 16, bursts=bursts) for row in packed]
    )


RIVALS = {
    "Reed-Solomon": functools.partial(reed_solomon_loses, bursts=False),
    "with burst erasures": functools.partial(reed_solomon_loses, bursts=True),
    "Packet codec": links.loses,
}


def row(*cells):
    print(
        "|",
        " | ".join(", ".join(f"{n:,}" for n in c) if type(c) is list else c for c in cells),
        "|",
        flush=True,
    )


def built_in():
    """Damaged packets lost with the built-in models. This also draws the README's picture."""
    row("Trace", "Parity bytes", *RIVALS)
    shares = {}
    for name, (_, parities) in links.TRACES.items():
        errors = links.damaged(name)
        lost = [[loses(errors, parity).sum() for parity in parities] for loses in RIVALS.values()]
        row(f"{name} ({len(errors):,})", list(parities), *lost)
        shares[name] = parities, 100 * np.array(lost) / len(errors)
    draw(shares)


def draw(shares):
    figure = Figure(figsize=(9, 4.4), layout="constrained")
    panels = figure.subplots(2, 3, sharey=True).flat
    for axes, (name, (parities, lost)) in zip(panels, shares.items(), strict=True):
        places = np.arange(len(parities))
        for at, (rival, colour) in enumerate(
            zip(RIVALS, ("#bbbbbb", "#777777", "#0072b2"), strict=True)
        ):
            bars = axes.bar(places + 0.28 * (at - 1), lost[at], 0.27, color=colour, label=rival)
            axes.bar_label(bars, fmt="%.0f", fontsize=8)
        axes.set(title=name, xticks=places, xticklabels=parities, ylim=(0, 102))
        axes.spines[["top", "right"]].set_visible(False)
    figure.supxlabel("Parity bytes")
    figure.supylabel("Damaged packets lost, %")
    figure.legend(
        *axes.get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False
    )
    figure.savefig(PICTURE, dpi=100)


class Codec(ctypes.Structure):
    _fields_ = (
        *((name, ctypes.c_int) for name in ("parity_bytes", "check_bits", "lsb_first", "paths")),
        ("budget", ctypes.c_uint32),
        ("model", ctypes.c_void_p),
    )


def library_with(burst_model):
    """The C library, built with another model in place of its own."""
    sources = [path for path in fit_models.TABLES.parent.glob("*.c") if path != fit_models.TABLES]
    tables = fit_models.TABLES.read_text().replace("hmpc_burst_model", "unused_model")
    with tempfile.TemporaryDirectory() as folder:
        source, built = Path(folder) / "tables.c", Path(folder) / "library.so"
        source.write_text(tables + c_array("hmpc_burst_model", model_table(burst_model)))
        flags = ["-O3", "-march=native", "-shared", "-fPIC", f"-I{fit_models.TABLES.parent}"]
        subprocess.run(["cc", *flags, source, *sources, "-o", built], check=True)
        return ctypes.CDLL(str(built))


def left_out():
    """The same, with a model that was fitted without the trace."""
    workspace = ctypes.create_string_buffer(1 << 20)
    for name, (_, parities) in links.TRACES.items():
        library = library_with(fit_models.burst_model(sorted(set(links.TRACES) - {name})))
        errors, lost = np.packbits(links.damaged(name), axis=1), []
        sizes = ctypes.c_size_t(errors.shape[1]), workspace, ctypes.c_size_t(len(workspace))
        for parity in parities:
            sent = links.sent_packets(hp.PacketCodec(parity), *errors.shape)
            received, codec = sent ^ errors, ctypes.byref(Codec(parity, 16, 0, 32))
            for packet in received:
                library.hmpolar_codec_decode(codec, packet.ctypes, *sizes)
            lost.append((received != sent).any(axis=1).sum())
        row(name, list(parities), lost)


def fitted():
    """With a model fitted to every other damaged packet, on the rest."""
    row("Trace", "Parity bytes", "Built-in", "Fitted")
    for name, (_, parities) in links.TRACES.items():
        errors = links.damaged(name)[:2000]
        models = None, hp.fit(errors[::2], states=4)
        lost = [
            [links.loses(errors[1::2], p, model=model).sum() for p in parities] for model in models
        ]
        row(name, list(parities), *lost)


def soft():
    """The noise, in decibels, that soft values can bear beyond hard ones when a tenth are lost."""

    def threshold(loses, noise, parity):
        low, high = -15.0, 10.0
        for _ in range(9):
            middle = (low + high) / 2
            too_noisy = loses(1 + noise * 10 ** (middle / 20), parity).mean() > 0.1
            low, high = (low, middle) if too_noisy else (middle, high)
        return (low + high) / 2

    def loses_hard(values, parity):
        return links.loses(values < 0, parity)

    unseen_shrimp = np.array_split(links.shrimp() - 1, 2)[1]
    gaussian = np.random.default_rng(0).standard_normal(len(unseen_shrimp))
    for name, noise in (("Gaussian", gaussian), ("shrimp", unseen_shrimp)):
        for size, parity in ((254, 32), (128, 32), (40, 10)):
            hard, best = (
                threshold(f, links.rows(noise, 8 * size), parity)
                for f in (loses_hard, links.loses_soft)
            )
            row(name, f"{size} bytes, {parity} of parity", f"{best - hard:.1f} dB")


def further_parity():
    """The long testbed packets with 16 parity bytes, then an increment or more copies."""
    errors, codec = np.packbits(links.damaged("testbed, 254 bytes"), axis=1), hp.PacketCodec(16)
    sent = links.sent_packets(codec, 1, 254).repeat(len(errors), axis=0)
    for total in (16, 32, 64, 127):
        more = [codec.increment(sent[0], total - 16)] * len(errors)
        lost = links.lost_of(codec, sent, codec.decode(sent ^ errors, increment=more))
        row(f"increments up to {total}", f"{lost.sum()} of {len(lost)}")
    for count in (2, 3):
        copies = [(sent ^ errors)[first::count] for first in range(count)]
        lost = links.lost_of(codec, sent[::count], codec.decode_copies(copies))
        row(f"{count} copies", f"{lost.sum()} of {len(lost)}")


TABLES = {table.__name__: table for table in (built_in, left_out, fitted, soft, further_parity)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", default=TABLES, help=", ".join(TABLES))
    for name in parser.parse_args().tables:
        print(f"\n{TABLES[name].__doc__}")
        TABLES[name]()
