"""Compare codes on the same noise: the least redundancy that holds 1% block errors, and speed.

Each contender's findings go to its own file in results/, so that any can be run again alone.
docs/results.md gives the method.
"""

import argparse
import json
from functools import partial
from pathlib import Path

import chart
import ldpc_codes
import polar_codes
import reed_solomon
from channels import ALLOWED_FAILURES, BLOCKS, LENGTHS, NAMES, Channel, load_channel

RESULTS = Path(__file__).parent / "results"

CONTENDERS = {
    "trellis-1024": (
        "hmpolar trellis, list of 1,024",
        partial(polar_codes.with_memory, layout="trellis", list_size=1024),
    ),
    "trellis": ("hmpolar trellis, list of 32", partial(polar_codes.with_memory, layout="trellis")),
    "dyadic-list": ("hmpolar dyadic, list of 32", partial(polar_codes.with_memory, list_size=32)),
    "dyadic": ("hmpolar dyadic", polar_codes.with_memory),
    "square": ("hmpolar square", partial(polar_codes.with_memory, layout="square")),
    "ldpc-joint": ("LDPC with HMM, joint (NumPy)", ldpc_codes.joint),
    "ldpc-rounds": ("LDPC with HMM, in rounds", ldpc_codes.in_rounds),
    "ldpc": ("LDPC, memoryless", ldpc_codes.memoryless),
    "polar-list": (
        "Polar, interleaved, list of 32",
        partial(polar_codes.interleaved, list_size=32),
    ),
    "polar": ("Polar, interleaved", polar_codes.interleaved),
    "rs-tuned": ("Reed-Solomon, best symbol size", reed_solomon.tuned),
    "rs-interleaved": ("Reed-Solomon, bytes, interleaved", reed_solomon.interleaved),
    "rs-plain": ("Reed-Solomon, bytes, plain", reed_solomon.plain),
}


def stored(name: str, length: int) -> dict:
    """One file of results, by channel."""
    path = RESULTS / str(length) / f"{name}.json"
    return json.loads(path.read_text()) if path.exists() else {}


def store(name: str, channel: Channel, record: dict) -> None:
    text = json.dumps(
        stored(name, channel.length) | {channel.name: record}, indent=2, sort_keys=True
    )
    (RESULTS / str(channel.length) / f"{name}.json").write_text(text + "\n")


def measure(channel: Channel, contenders: list[str]) -> None:
    costs = sorted(channel.surprisal.round(4).tolist())
    facts = {"mean_cost": round(sum(costs) / BLOCKS, 4), "floor": costs[-1 - ALLOWED_FAILURES]}
    store("channels", channel, {"length": channel.length, "blocks": BLOCKS, **facts})
    for contender in contenders:
        print(f"{contender} on {channel.name}", flush=True)
        found = CONTENDERS[contender][1](channel)
        store(contender, channel, found._asdict() | {"speed": round(found.speed)})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--contenders", nargs="*", choices=CONTENDERS, default=list(CONTENDERS))
    parser.add_argument("--length", type=int, choices=LENGTHS, default=LENGTHS[0])
    parser.add_argument("--channels", nargs="*", choices=NAMES, default=NAMES)
    parser.add_argument("--bluetooth", type=Path, metavar="TRACE", help="the Bluetooth trace")
    parser.add_argument("--chart", type=Path, metavar="FILE", help="draw the results here")
    options = parser.parse_args()
    for name in options.channels if options.contenders else ():
        if name == "bluetooth" and options.bluetooth is None:
            print("Skipping the Bluetooth trace: give --bluetooth TRACE.")
            continue
        measure(load_channel(name, options.length, options.bluetooth), options.contenders)
    results = {label: stored(name, options.length) for name, (label, _) in CONTENDERS.items()}
    results = {label: found for label, found in results.items() if found}
    print(chart.tables(results))
    if options.chart:
        chart.draw(results, stored("channels", options.length), options.chart)


if __name__ == "__main__":
    main()
