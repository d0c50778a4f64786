"""The air and the UEs of an emulated Session, each in a process of its own."""

import concurrent.futures
import csv
import ctypes
import json
import os
import signal
import subprocess
from pathlib import Path
from typing import Any, Mapping

from . import own_code
from .flowgraph import installed

PR_SET_PDEATHSIG = 1


class Emulation:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._processes: dict[str, "subprocess.Popen[bytes]"] = {}
        # A child's signal comes when the thread that started it ends, so that thread must stay.
        self._starter = concurrent.futures.ThreadPoolExecutor(1)
        self._steps: dict[float, list[dict[str, float]]] = {}
        self.start_s = 0.0  # by the BS's clock

    def address(self, station: str) -> str:
        return f"type=beamtrain,serial={station},air={self._folder / 'air'}"

    def _start(self, name: str, words: list[Any], **files: Any) -> "subprocess.Popen[bytes]":
        named = os.environ.get("BEAMTRAIN_CODE", "")
        code = [*named.split("\n" if "\n" in named else ":"), *own_code.loaded_files, ""]
        quiet = dict(UHD_LOG_CONSOLE_LEVEL="warning", GR_CONF_LOG_LOG_LEVEL="warn")
        variables = {**quiet, **os.environ, "OPENBLAS_NUM_THREADS": "1"}
        prctl = ctypes.CDLL(None).prctl
        self._processes[name] = self._starter.submit(
            lambda: subprocess.Popen(
                [installed("bin/beamtrain-shell"), *words],
                env={**variables, "BEAMTRAIN_CODE": "\n".join(code)},
                stdin=subprocess.DEVNULL,
                start_new_session=True,
                preexec_fn=lambda: prctl(PR_SET_PDEATHSIG, int(signal.SIGTERM)),
                **files,
            )
        ).result()
        return self._processes[name]

    def start(self, testbed: Any, testbed_file: Path, flags: Mapping[str, Any]) -> None:
        truth, errors = self._folder / "truth.csv", self._folder / "errors"
        words = [
            f"--{name.replace('_', '-')}" + ("" if value is True else f"={value}")
            for name, value in flags.items()
            if value is not False
        ]
        with open(errors, "wb") as said:
            air = self._start(
                "the air",
                ["beamtrain", "air", "--json", "--testbed", testbed_file, "--truth", truth]
                + ["--socket", self._folder / "air", "--wait-for=all", "--batches", *words],
                stdout=subprocess.PIPE,
                stderr=said,
            )
        assert air.stdout
        with air.stdout:
            line = air.stdout.readline()
        if not line:
            cause = errors.read_text(errors="replace").strip().removeprefix("beamtrain air: ")
            raise (ValueError if air.wait() == 2 else RuntimeError)(cause)
        listening = json.loads(line)
        self.start_s = listening["bs_start_s"]
        with open(truth, newline="") as table:
            for row in csv.DictReader(table):
                path = {name: float(value) + 0.0 for name, value in row.items()}
                self._steps.setdefault(path["time_s"], []).append(
                    {**path, "user": int(row["user"])}
                )
        program = installed(f"share/beamtrain/{'data_ue' if testbed.data.periods else 'ue'}.py")
        for user in listening["present"]:
            name = f"ue{user}"
            words = [f"--args={self.address(name)}", f"--user={user}", "--reports="]
            self._start(name, [program, "--testbed-file", testbed_file, *words])

    def paths_at(self, time_s: float) -> list[dict[str, float]]:
        """The true paths, as the rows of a paths CSV."""
        step_s = max((step for step in self._steps if step <= time_s), default=min(self._steps))
        return [{**path, "time_s": time_s} for path in self._steps[step_s]]

    def check(self) -> None:
        for name, process in self._processes.items():
            if process.poll() is not None:
                raise RuntimeError(f"{name} has stopped, and has said why on standard error")

    def stop(self) -> None:
        """The air goes last, as a UE needs its radio to stop well."""
        processes = list(self._processes.values())
        for group in (processes[1:], processes[:1]):
            for process in group:
                process.terminate()
            for process in group:
                try:
                    process.wait(10)
                except subprocess.TimeoutExpired:
                    process.kill()
                    process.wait()
        self._starter.shutdown()
