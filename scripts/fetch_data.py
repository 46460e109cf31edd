"""Fetches the public data that tests and benchmarks use, and derives the traces from it.

    python scripts/fetch_data.py FOLDER [NAME ...] [--mirror URL]

Tests and benchmarks look for the folder ../shared/data, beside the clone. Every source is pinned to
a commit, and both it and the result must match their SHA-256 digests. docs/data.md has the credits.
"""

import argparse
import hashlib
import lzma
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta
from http.client import HTTPException
from operator import itemgetter
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote
from urllib.request import urlopen

import derive_traces as derive
import numpy as np

GITHUB = "https://raw.githubusercontent.com"
DIGESTS = Path(__file__).with_name("data.sha256")


class Source(NamedTuple):
    revision: str  # owner/repository/commit
    paths: list[str]
    derive: Callable[[list[bytes]], bytes] = itemgetter(0)


def lines(*traces: derive.Bytes) -> bytes:
    return b"".join((packet + ord("0")).tobytes() + b"\n" for packet in np.concatenate(traces))


def dcube_log(place: str, run: int, radio: str, receiver: int = 105) -> str:
    return f"logparser/Dcube_Logs/{place}/{radio}/logs_{run}/CSVFiles/output_log_{receiver}.csv"


_OFFICE = "Nodes100to119/Neg{}dBm/Bit_Voting/S={}_F={}_D=105"
_WARM = "Templab/Neg8dBm/Same_Temperature/"
_REPEATED = _WARM + "S=122_F=126_D=124_10_runs/S=122_F=126_D=124"
BLUETOOTH_LOG = dcube_log(_OFFICE.format(20, 100, 103), 92416, "No_BV/PHY_BLE_2M")
IEEE_LOG = dcube_log(_OFFICE.format(16, 103, 104), 91704, "No_BV/PHY_IEEE")
BLUETOOTH_LOGS = [
    dcube_log(_OFFICE.format(16, 100, 103), 91718, "No_BV/PHY_BLE_500K"),
    dcube_log(_OFFICE.format(16, 103, 104), 91702, "No_BV/PHY_BLE_125K"),
    dcube_log(_OFFICE.format(16, 103, 104), 91703, "No_BV/PHY_BLE_500K"),
    dcube_log(_OFFICE.format(16, 103, 104), 91484, "With_BV/PHY_BLE_125K"),
    dcube_log(_OFFICE.format(20, 100, 103), 92417, "No_BV/PHY_BLE_125K"),
    dcube_log(_OFFICE.format(20, 100, 103), 92415, "No_BV/PHY_BLE_1M"),
    BLUETOOTH_LOG,
    dcube_log(_OFFICE.format(20, 100, 103), 92418, "No_BV/PHY_BLE_500K"),
    dcube_log(_OFFICE.format(20, 100, 103), 91852, "With_BV/PHY_BLE_125K"),
    dcube_log(_OFFICE.format(20, 103, 104), 92427, "No_BV/PHY_BLE_125K"),
    dcube_log(_OFFICE.format(20, 103, 104), 92428, "No_BV/PHY_BLE_500K"),
    dcube_log(_OFFICE.format(20, 103, 104), 91862, "With_BV/PHY_BLE_125K"),
    dcube_log(_REPEATED, 88336, "No_BV/PHY_BLE_500K", 124),
    dcube_log(_REPEATED, 88331, "With_BV/PHY_BLE_125K", 124),
    dcube_log(_WARM + "S=125_F=120_D=123", 88337, "With_BV/PHY_BLE_2M", 123),
]
WWVB_DAYS = [date(2021, 11, 11) + timedelta(days) for days in range(51)]
TESTBED = "burhan786/osf/111950c2143885c5d6cefd1d096013ef7e0af2e3"
QKD = "Shen-Cao/diqkd-flexible-air/e769b32ca6c63495ad8a11c2a7e28ce56abb3460"

SOURCES = {
    "ble-bit-errors.txt": Source(
        TESTBED, [BLUETOOTH_LOG], lambda logs: lines(derive.testbed(logs[0], 254))
    ),
    "testbed-254-byte-errors.txt.xz": Source(
        TESTBED, BLUETOOTH_LOGS, lambda logs: lines(*(derive.testbed(x, 254)[-60:] for x in logs))
    ),
    "testbed-124-byte-errors.txt.xz": Source(
        TESTBED, [IEEE_LOG], lambda logs: lines(derive.testbed(logs[0], 124))
    ),
    "ble-advertising-bit-errors.txt.xz": Source(
        "mitll/BLE-RSSI-Various-Static-Configurations/167dc6a2cfe8c980464a014ad426ba0bca41920f",
        [f"1-May Screen Room/nRF52/nrf52_capture_{angle}.pcapng" for angle in range(0, 360, 45)],
        lambda captures: lines(*map(derive.advertisements, captures)),
    ),
    "backscatter-bit-errors.txt.xz": Source(
        "uu-core/project2023/f9a64e727e351d4321121133f797afd8f742b4fd",
        ["stats/logs/higher-tx-delay/700_5_34_30_60k.txt"],
        lambda logs: lines(derive.backscatter(logs[0])),
    ),
    "wwvb-bit-errors.txt.xz": Source(
        "wwvb-observatory/wwvb-observatory/19f7e87d1ded72e868227f5d841e3395a7ebbea2",
        [f"data/{day:%Y/%m-%d}/{hour:02}.txt" for day in WWVB_DAYS for hour in range(24)],
        lambda hours: lines(derive.wwvb(hours)),
    ),
    "satellite-bit-errors.txt.xz": Source(
        "daniestevez/jupyter_notebooks/a1987d8f9cfd48a6c3b6885103395f7e1b30467c",
        ["AmicalSat/in_orbit/2020-10-05/shockburst.u8"],
        lambda captures: lines(derive.satellite(captures[0])),
    ),
    "shrimp-noise.wav": Source(
        "noaa-onms/sanctsound/345afb87127db00e31773070f833571eb6a59487",
        ["files/SanctSound_GR01_01_snappingshrimp_20181228T004950Z.wav"],
    ),
    "qkd-alice.bin": Source(QKD, ["data/Alice_key.bin"]),
    "qkd-bob.bin": Source(QKD, ["data/Bob_key.bin"]),
    "fax-page.bin": Source(
        "pfalcon/canterbury-corpus/c380ef9dc1dc62691757fdfeebdc2f85710e1e46", ["canterbury/ptt5"]
    ),
    "chr22.fa": Source(
        "CshlSiepelLab/phast/5b206f0d21611f6d9d4da0f866f75a528381c388",
        ["test/chr22.14500000-15500000.fa"],
    ),
    "seattle-weather.csv": Source(
        "MicrosoftDocs/mslearn-introduction-to-machine-learning/"
        "836bb4fb90ceb9a818074fb0e0149ed20561f52d",
        ["Data/seattleWeather_1948-2017.csv"],
    ),
}


def download(url: str) -> bytes:
    try:
        with urlopen(url, timeout=60) as response:
            return bytes(response.read())
    except (OSError, HTTPException) as error:
        raise OSError(f"cannot fetch {url}: {error}") from error


def verify(what: str, data: bytes, expected: str) -> None:
    if (found := hashlib.sha256(data).hexdigest()) != expected:
        raise ValueError(f"{what} has the SHA-256 digest {found}, not {expected}")


def provide(name: str, folder: Path, mirror: str) -> str:
    """Write one file, unless it is there, and say which it was."""
    rows = (line.split() for line in DIGESTS.read_text().splitlines() if line[0] != "#")
    source_digest, digest = next(row[:2] for row in rows if row[2] == name)
    source, target, packed = SOURCES[name], folder / name, name.endswith(".xz")
    if target.exists():
        stored = target.read_bytes()
        verify(str(target), lzma.decompress(stored) if packed else stored, digest)
        return "verified"
    urls = [f"{mirror.rstrip('/')}/{source.revision}/{quote(path)}" for path in source.paths]
    with ThreadPoolExecutor(4) as pool:
        files = list(pool.map(download, urls))
    verify("the download", b"".join(files), source_digest)
    data = source.derive(files)
    verify("the derived trace", data, digest)
    folder.mkdir(parents=True, exist_ok=True)
    unfinished = folder / f"{name}.unfinished"
    unfinished.write_bytes(lzma.compress(data, preset=1) if packed else data)
    unfinished.replace(target)
    return "written"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*", help=f"by default all of: {', '.join(SOURCES)}")
    parser.add_argument(
        "--mirror", default=GITHUB, help="a URL, also file:, above OWNER/REPOSITORY/COMMIT/PATH"
    )
    options = parser.parse_args()
    if unknown := [name for name in options.names if name not in SOURCES]:
        parser.error(f"there is no file {unknown[0]!r}; choose from {', '.join(SOURCES)}")
    status = 0
    for name in options.names or SOURCES:
        try:
            print(f"{name}: {provide(name, options.folder, options.mirror)}", flush=True)
        except (OSError, ValueError, lzma.LZMAError) as error:
            print(f"{name}: {error}", file=sys.stderr)
            status = 1
    return status


if __name__ == "__main__":
    sys.exit(main())
