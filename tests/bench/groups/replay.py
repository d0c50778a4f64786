"""`beamtrain replay` of a BS's recording, at one size and at ten times that."""

import json
import os
import re
import subprocess
import tempfile
from functools import partial
from pathlib import Path
from typing import Iterator, List, Tuple

import numpy as np
from gnuradio import beamtrain, blocks

import flowgraphs
import streams
from comparison import Comparison, cpu_seconds, race, require

MEGABYTES = int(os.environ.get("BEAMTRAIN_BENCH_MB", 50))
# Users of like strength with no carrier offset, so that the peer finds their beacons too.
PATHS = ["0,0,0,-40,10", "1,0,0,-10,-25", "2,0,0,15,40", "3,0,0,45,-5"]


def record_training(folder: Path) -> Path:
    channel = folder / "paths.csv"
    channel.write_text("\n".join(["user,gain_db,phase_deg,aod_deg,aoa_deg", *PATHS]))
    flags = ["--channel", str(channel), "--cfo=0", "--ppm=0", "--snr=25", "--record", str(folder)]
    subprocess.run(["beamtrain", "demo", *flags], check=True, capture_output=True)
    return folder / "bs.sigmf-data"


def repeat_recording(source: Path, megabytes: int) -> Tuple[Path, int]:
    """Repeats a SigMF pair, with its annotations, to about that size. Says how many times."""
    samples, target = source.read_bytes(), source.with_stem(str(megabytes))
    meta = json.loads(source.with_suffix(".sigmf-meta").read_text())
    repeats = max(round(megabytes * 1e6 / len(samples)), 1)
    with target.open("wb") as data:
        data.writelines([samples] * repeats)
    meta["captures"] = meta["captures"][:1]
    meta["annotations"] = [
        {**note, "core:sample_start": note["core:sample_start"] + repeat * len(samples) // 8}
        for repeat in range(repeats)
        for note in meta["annotations"]
    ]
    target.with_suffix(".sigmf-meta").write_text(json.dumps(meta))
    return target, repeats


def peak_megabytes(pid: int) -> float:
    """0 once the process has ended. Its rusage would count this process's memory, from the fork."""
    found = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())
    return int(found[1]) * 1024 / 1e6 if found else 0


def replay(data: Path, trainings: int, peaks: List[float]) -> float:
    """The CPU time of the whole command, start-up included."""
    trained = 0
    command = ["beamtrain", "replay", str(data), "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as player:
        for line in player.stdout or ():
            trained += json.loads(line)["status"] == "trained"
            peaks.append(peak_megabytes(player.pid))
        usage = os.wait4(player.pid, 0)[2]
    require(trained == trainings * len(PATHS), f"{trained} users were trained in {trainings} runs")
    return usage.ru_utime + usage.ru_stime


def beacon_as_received(data: Path) -> np.ndarray:
    """At the level of the weakest one, since the peer's threshold is absolute."""
    samples, beacon = np.fromfile(data, np.complex64), streams.beacon()
    starts = flowgraphs.frame_starts(samples, beamtrain.testbed.of_recording(data))
    weakest = min(abs(np.vdot(beacon, samples[start:][: len(beacon)])) for start in starts)
    beacon *= weakest / np.vdot(beacon, beacon).real
    peaks = flowgraphs.correlator_starts(samples, beacon)
    missed = [start for start in starts if min(abs(np.array(peaks) - start)) > 2]
    require(not missed and len(peaks) <= 2 * len(starts), f"corr_est_cc found {peaks}")
    return beacon


def correlate(data: Path, beacon: np.ndarray, buffer_items: int) -> float:
    chain = [blocks.file_source(8, str(data)), flowgraphs.correlator(beacon), blocks.null_sink(8)]
    return cpu_seconds(flowgraphs.chained(*chain, buffer_items=buffer_items).run)


def compare() -> Iterator[Comparison]:
    with tempfile.TemporaryDirectory() as folder:
        data = record_training(Path(folder))
        beacon = beacon_as_received(data)
        short, long = (repeat_recording(data, size) for size in (MEGABYTES, 10 * MEGABYTES))
        peaks: Tuple[List[float], List[float]] = [], []
        seconds = race(
            partial(replay, *short, peaks[0]),
            partial(replay, *long, peaks[1]),
            *(partial(correlate, long[0], beacon, items) for items in flowgraphs.BUFFER_ITEMS),
            runs=3,
        )
        megasamples = [path.stat().st_size / 8e6 for path, _ in (short, long)]
    name, tenth = f"`replay` of {10 * MEGABYTES} MB of cf32", f"The same, {MEGABYTES} MB"
    rate, peer_rate = megasamples[1] / seconds[1], megasamples[1] / min(seconds[2:])
    yield Comparison(name, rate, "File Source and `corr_est_cc`", peer_rate, "MS/s", target=3)
    yield Comparison(name, rate, tenth, megasamples[0] / seconds[0], "MS/s")
    yield Comparison(f"{name}: peak memory", max(peaks[1]), tenth, max(peaks[0]), "MB", limit=100)
