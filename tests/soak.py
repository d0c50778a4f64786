#!/usr/bin/python3
"""Trains through faults for a long time: at sample level, then in the demo's flowgraphs.

Fails on a hang, a wrong beam reported as trained, or growth in memory or descriptors.
"""

import argparse
import collections
import json
import math
import os
import queue
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path
from typing import IO, Counter, Dict, Iterator, List, Optional, Tuple

import psutil

BEAMS = [(3, 6), (12, 1)]
# Flags of `init`.
LABS = [["--radio=virtual"], ["--radio=x410", "--ue-radio=x3x0"]]
# The periods are primes, so that each fault meets every part of a training and every other fault.
FAULTS = """
    overflow@bs:300+5/1009 overflow@ue0:400+30/1201 underflow@bs:500+3/701 underflow@ue1:600+9/907
    late-bursts-ms@bs=10:700+20/2003 late-gpio@bs:800+25/1511 late-gpio@ue1:900+12/1103
    full-queue@ue0:1000+20/2503 stall@bs:1100+1000/30011 stall@ue0:1200+1000/20011
    time-jump-ms@bs=40:1300+2000/9001 time-jump-ms@ue1=-15:1400+900/7001
    lost-frames@bs:1500+20/1801 garbled-frames@ue0:1600+30/1301 interferer-db@ue1=25:1700+4/307
    clipping-db@ue0=30:1800+15/2203 array-reset@bs:1900+10/3001 array-reset@ue1:2000+30/4001
    radio-gone@ue0:2100+300/15013 restart-every@ue1=100
""".split()
WRONG_BEAM_DB = 3
HANG_S = 120
GROWTH_ALLOWED_KB = 8192  # the first stall touches buffers that were allocated at the start


def write_scene(path: Path) -> None:
    def centre_deg(beam: int, antennas: int) -> float:
        return math.degrees(math.asin(-1 + (2 * beam + 1) / antennas))

    rows = [
        f"{user},0,0,{centre_deg(bs, 16)},{centre_deg(ue, 8)}"
        for user, (bs, ue) in enumerate(BEAMS)
    ]
    path.write_text("\n".join(["user,gain_db,phase_deg,aod_deg,aoa_deg", *rows]))


def usage_of_children(parent: int) -> Dict[int, Tuple[int, int]]:
    """Resident kB and open descriptors, by process."""
    usage = {}
    for child in psutil.Process(parent).children():
        try:
            usage[child.pid] = child.memory_info().rss // 1024, child.num_fds()
        except psutil.Error:  # it is being restarted
            continue
    return usage


def lines_of(stream: IO[str]) -> Iterator[str]:
    lines: "queue.Queue[Optional[str]]" = queue.Queue()

    def read() -> None:
        for line in stream:
            lines.put(line)
        lines.put(None)

    threading.Thread(target=read, daemon=True).start()
    try:
        yield from iter(lambda: lines.get(timeout=HANG_S), None)
    except queue.Empty:
        sys.exit(f"soak: no report for {HANG_S} s")
    sys.exit("soak: the demo stopped")


def watch(demo: "subprocess.Popen[str]", minutes: float) -> None:
    assert demo.stdout
    statuses: Counter[str] = collections.Counter()
    faults: Counter[str] = collections.Counter()
    settled: Dict[int, Tuple[int, int]] = {}
    start_s = time.monotonic()
    for line in lines_of(demo.stdout):
        report = json.loads(line)
        if report["status"] == "trained" and report["loss_db"] > WRONG_BEAM_DB:
            sys.exit(f"soak: a wrong beam is called trained: {line}")
        statuses[report["status"]] += 1
        faults.update(report.get("faults", {}) if report["user"] == 0 else {})
        share = (time.monotonic() - start_s) / (60 * minutes)
        if share > 0.25 and not settled:
            settled = usage_of_children(demo.pid)
        if share > 1:
            break
    ended = usage_of_children(demo.pid)
    lasting = settled.keys() & ended.keys()
    growth_kb, descriptors = (max(ended[p][i] - settled[p][i] for p in lasting) for i in (0, 1))
    print(
        f"{sum(statuses.values()) // len(BEAMS)} trainings in {minutes:g} minutes, none on a "
        f"wrong beam: {dict(statuses)}\nfaults at the BS: {dict(faults)}\nafter the first "
        f"quarter, no process grew by more than {growth_kb} kB and {descriptors} descriptors"
    )
    if growth_kb > GROWTH_ALLOWED_KB or descriptors > 0:
        sys.exit("soak: a process has grown")
    if statuses["trained"] < sum(statuses.values()) / 2:
        sys.exit("soak: most trainings failed")


def soak_flowgraphs(minutes: float, loaders: int, lab: List[str]) -> None:
    started: List["subprocess.Popen[str]"] = []
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile("w+") as log:
        write_scene(Path(folder, "paths.csv"))
        arrays = "--users=2", "--bs-antennas=16", "--ue-antennas=8"
        init = ["beamtrain", "init", f"{folder}/lab.json", *arrays, *lab]
        subprocess.run(init, check=True, capture_output=True)
        command = [
            "beamtrain",
            "demo",
            "--json",
            "--trainings=0",
            f"--testbed={folder}/lab.json",
            "--snr=30",
            f"--channel={folder}/paths.csv",
            f"--fault={','.join(FAULTS)}",
        ]
        try:
            for _ in range(loaders):
                started.append(subprocess.Popen(["sh", "-c", "while :; do :; done"], text=True))
            started.append(subprocess.Popen(command, stdout=subprocess.PIPE, stderr=log, text=True))
            watch(started[-1], minutes)
        except SystemExit:
            log.seek(0)
            sys.stderr.writelines(log.readlines()[-20:])
            raise
        finally:
            for process in started:
                process.terminate()
                process.wait()


def main() -> None:
    parser = argparse.ArgumentParser(prog="./run soak", description=__doc__)
    parser.add_argument("--trainings", type=int, default=10000, help="at sample level (10000)")
    parser.add_argument("--seed", type=int, default=1, help="the first of theirs (1)")
    parser.add_argument("--minutes", type=float, default=30, help="in the flowgraphs (30)")
    parser.add_argument(
        "--load",
        type=int,
        default=os.cpu_count(),
        help="busy processes beside the flowgraphs (one for each core)",
    )
    parser.add_argument("--seeds", type=int, default=100, help="for each real radio's lab (100)")
    parser.add_argument("--statistics", type=int, default=8, help="times the test's trials (8)")
    parser.add_argument("--labs", type=int, default=12000, help="with a wrong model (12000)")
    flags = parser.parse_args()
    programs = Path(shutil.which("beamtrain") or "").parents[1] / "tests"
    runs = [
        ("real_radios", flags.seeds, []),
        ("statistics", flags.statistics, []),
        ("durations", -(-flags.seeds // 4), ["at_10_db*"]),
        ("properties", flags.trainings, [str(flags.seed)]),
        ("campaign", flags.labs, []),
    ]
    failed = [
        f"station.{name}"
        for name, count, more in runs
        if count > 0 and subprocess.call([programs / f"station.{name}", str(count), *more])
    ]
    for lab in LABS if flags.minutes > 0 else []:
        soak_flowgraphs(flags.minutes / len(LABS), flags.load, lab)
    if failed:
        sys.exit(f"soak: these failed: {', '.join(failed)}")


if __name__ == "__main__":
    main()
