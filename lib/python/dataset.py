"""Data sets: sweeps or trainings over time, as plain files. docs/using-beams.md lists them."""

import contextlib
import csv
import dataclasses
import io
import json
import os
import struct
from pathlib import Path
from typing import Any, Iterable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

VERSION = 1
HEADER_BYTES = 128
Report = dict[str, Any]

BEAM_COLUMNS = "station index beam azimuth_deg elevation_deg".split()
REPORT_COLUMNS = (
    "record time_s user status bs_beam ue_beam bs_angle_deg ue_angle_deg bs_elevation_deg "
    "ue_elevation_deg confidence snr_db noise_db slots"
).split()
PATH_COLUMNS = (
    "record time_s user gain_db phase_deg aod_deg aoa_deg aod_el_deg aoa_el_deg delay_ns"
).split()


@dataclasses.dataclass(frozen=True)
class Sweep:
    """Powers are in dB of each UE's full scale, and NaN where a user did not tell them."""

    power_db: NDArray[np.float32]  # [user, BS beam, UE beam]
    noise_db: NDArray[np.float64]  # [user]
    time_s: float  # of the middle of its slots
    bs_beams: Any  # as Session.beams gives them
    ue_beams: Sequence[Any]  # [user]
    reports: Sequence[Report]
    paths: Sequence[Mapping[str, float]]  # the emulator's true ones


def npy_header(shape: Sequence[int]) -> bytes:
    """Always of one length, so that it can be written over."""
    fields = repr({"descr": "<f4", "fortran_order": False, "shape": tuple(shape)})
    start = b"\x93NUMPY\x01\x00" + struct.pack("<H", HEADER_BYTES - 10)
    return (start + fields.encode()).ljust(HEADER_BYTES - 1) + b"\n"


def check_folder(folder: Path) -> None:
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise ValueError(f"{folder} is in use; give a new or empty folder")


class Writer(contextlib.ExitStack):
    """Each file is whole at every moment: rows are added by one write, and maps count only once the
    header says so. Labels go first, so no map lacks them."""

    def __init__(self, folder: Path, session: Any, trainings: bool) -> None:
        super().__init__()
        check_folder(folder)
        self._folder, self._session, self.count = folder, session, 0
        self._files: dict[str, int] = {}
        stations = [] if trainings else session.testbed.stations
        beams = [session.beams(station) for station in stations]
        folder.mkdir(parents=True, exist_ok=True)
        self._append("reports.csv", ",".join(REPORT_COLUMNS).encode() + b"\n")
        if session.paths():
            self._append("paths.csv", ",".join(PATH_COLUMNS).encode() + b"\n")
        if beams:
            shape = (0, len(beams) - 1, len(beams[0]), max(map(len, beams[1:])))
            self._append("power_db.npy", npy_header(shape))
            self._append("beams.csv", ",".join(BEAM_COLUMNS).encode() + b"\n")
        for station, listed in zip(stations, beams):
            rows = ((station, index, *beam) for index, beam in enumerate(listed.tolist()))
            self._add_rows(
                "beams.csv", BEAM_COLUMNS, (dict(zip(BEAM_COLUMNS, row)) for row in rows)
            )
        about = dict(
            version=VERSION,
            records="trainings" if trainings else "sweeps",
            emulated=bool(session.paths()),
            start_radio_s=session.start_s,
            start_unix_s=session.start_unix_s,
            testbed=json.loads(session.testbed.json()),
        )
        self._append("dataset.json", json.dumps(about, indent=2).encode() + b"\n")

    def _append(self, name: str, contents: bytes) -> None:
        if name not in self._files:
            self._files[name] = os.open(
                self._folder / name, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666
            )
            self.callback(os.close, self._files[name])
        file = self._files[name]
        size = os.lseek(file, 0, os.SEEK_END)
        try:
            while contents:
                written = os.write(file, contents)
                contents = contents[written:]
        except OSError as fault:
            os.ftruncate(file, size)
            raise OSError(fault.errno, fault.strerror, str(self._folder / name)) from None

    def _add_rows(
        self, name: str, columns: Sequence[str], rows: Iterable[Mapping[str, Any]]
    ) -> None:
        text = io.StringIO()
        table = csv.DictWriter(text, columns, extrasaction="ignore", lineterminator="\n")
        for row in rows:
            table.writerow(
                {key: round(v, 6) if isinstance(v, float) else v for key, v in row.items()}
            )
        self._append(name, text.getvalue().encode())

    def _add_labels(self, reports: Sequence[Report]) -> None:
        rows = [{**report, "record": self.count} for report in reports]
        paths = [
            {**path, "record": self.count}
            for row in rows
            for path in self._session.paths(row["time_s"])
            if path["user"] == row["user"]
        ]
        if paths:
            self._add_rows("paths.csv", PATH_COLUMNS, paths)
        self._add_rows("reports.csv", REPORT_COLUMNS, rows)

    def add_training(self, reports: Sequence[Report]) -> None:
        def measured_s(report: Report) -> float:
            end_s = report["cost"]["end_time_s"] - self._session.start_s
            return float(end_s - 1e-3 * (report.get("age_ms") or report["cost"]["duration_ms"] / 2))

        self._add_labels([{**report, "time_s": measured_s(report)} for report in reports])
        self.count += 1

    def add_sweep(self, sweep: Sweep) -> None:
        noises = sweep.noise_db.tolist()
        self._add_labels(
            [
                {**each, "time_s": sweep.time_s, "noise_db": noises[each["user"]]}
                for each in sweep.reports
            ]
        )
        self._append("power_db.npy", sweep.power_db.astype("<f4").tobytes())
        os.pwrite(
            self._files["power_db.npy"], npy_header((self.count + 1, *sweep.power_db.shape)), 0
        )
        self.count += 1
