"""A station for scripts and notebooks, on radios or on the emulator.

>>> with Session("lab.json", emulate="walk.csv") as lab:
...     reports = lab.train()
...     lab.hold(user=0)
...     maps = lab.sweep().power_db
"""

import contextlib
import gc
import json
import math
import os
import pathlib
import select
import tempfile
import time
from typing import Any, Callable, Iterable, Optional, Union

import numpy as np
import pmt

from gnuradio.beamtrain import _blocks

from . import dataset, flowgraph, own_code
from .dataset import Report, Sweep
from .emulation import Emulation
from .flowgraph import Path

LONGEST_SILENCE_S = 60
MAX_PAIRS = 1 << 18
Users = Union[int, Iterable[int], None]


class Session:
    """Runs one station of a testbed, which is a file or a beamtrain.testbed.

    On radios, give the station, and start the others yourself. With `emulate`, a channel file or
    True for the demo's room, this is the BS and the UEs are started for you. Further keywords are
    then flags of `beamtrain air`, such as snr=10. `code` is a file, or several, for beamtrain.load.
    """

    def __init__(
        self,
        testbed: Union[Path, flowgraph.testbed] = "",
        *,
        station: str = "bs",
        emulate: Union[Path, bool] = False,
        code: Union[Path, Iterable[Path]] = (),
        args: str = "",
        **air: Any,
    ) -> None:
        for path in [code] if isinstance(code, (str, os.PathLike)) else code:
            own_code.load(path)
        self.testbed = (
            testbed if isinstance(testbed, flowgraph.testbed) else flowgraph.testbed(testbed)
        )
        self.testbed.equipment(station)
        if emulate and (station != "bs" or args):
            raise ValueError("an emulated session is the BS, and chooses its own radio")
        if air and not emulate:
            raise ValueError(f"{', '.join(air)}: the air's settings need emulate")
        self.station = station
        self._emulation: Optional[Emulation] = None
        self._graph: Any = None
        self._unread = b""
        self._reports: list[Report] = []
        self._owed = self._requests = 0
        self._latest: dict[int, Report] = {}
        self._beams: dict[str, Any] = {}
        with contextlib.ExitStack() as steps:
            if emulate:
                args = self._emulate(steps, air if emulate is True else {"channel": emulate, **air})
            self._start(steps, args)
            self._undo = steps.pop_all()

    def _emulate(self, steps: contextlib.ExitStack, air: dict[str, Any]) -> str:
        folder = pathlib.Path(steps.enter_context(tempfile.TemporaryDirectory(prefix="beamtrain-")))
        keys = json.loads(self.testbed.json())
        keys["air"]["side_channel_address"] = f"ipc://@{folder}"  # it stays on this machine
        (folder / "testbed.json").write_text(json.dumps(keys))
        self.testbed = flowgraph.testbed(folder / "testbed.json")
        self._emulation = Emulation(folder)
        steps.callback(self._emulation.stop)
        self._emulation.start(self.testbed, folder / "testbed.json", air)
        return self._emulation.address("bs")

    def _start(self, steps: contextlib.ExitStack, args: str) -> None:
        from .radio_station import radio_station  # UHD is slow to import

        self._pipe, writing = os.pipe()
        steps.callback(os.close, self._pipe)
        steps.callback(os.close, writing)
        self._graph = radio_station(self.testbed, self.station, args)
        steps.callback(self._stop)
        log = _blocks.report_log(f"/dev/fd/{writing}")
        self._graph.msg_connect(self._graph.trainer, "reports", log, "in")
        self._graph.trainer.wait_for_requests()
        self._graph.start()
        self._wait_until(lambda: not math.isnan(self._graph.trainer.time_s()))
        self.start_s = self._emulation.start_s if self._emulation else self._graph.trainer.time_s()
        self.start_unix_s = time.time()

    def _stop(self) -> None:
        self._graph.stop()
        while select.select([self._pipe], [], [], 0.05)[0]:  # a full pipe would block the log
            os.read(self._pipe, 1 << 16)
        self._graph.wait()
        self._graph = None
        gc.collect()  # which lets go of the radio

    def close(self) -> None:
        """Stops the station and any emulator, and leaves the pins idle. It may be repeated."""
        self._undo.close()

    def __enter__(self) -> "Session":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def _trainer(self) -> Any:
        if self._graph is None:
            raise ValueError("the session is closed")
        return self._graph.trainer

    def _take_reports(self, wait_s: float) -> None:
        while select.select([self._pipe], [], [], wait_s)[0]:
            *lines, self._unread = (self._unread + os.read(self._pipe, 1 << 16)).split(b"\n")
            self._reports += map(json.loads, lines)
            self._owed -= min(len(lines), self._owed)
            wait_s = 0

    def _wait_until(self, is_done: Callable[[], bool]) -> None:
        last_time, moved_at = None, time.monotonic()
        while not is_done():
            if self._trainer.done():
                raise RuntimeError(
                    self._trainer.failure() or "the station has stopped; see its log"
                )
            if self._emulation:
                self._emulation.check()
            if repr(self._trainer.time_s()) != last_time:
                last_time, moved_at = repr(self._trainer.time_s()), time.monotonic()
            elif time.monotonic() - moved_at > LONGEST_SILENCE_S:
                raise RuntimeError(f"no samples have come from the radio for {LONGEST_SILENCE_S} s")
            self._take_reports(0.005)

    def _request(self, reports: int, **message: Any) -> list[Report]:
        trainer = self._trainer
        if self.station != "bs":
            raise ValueError("only the BS can ask for that; a UE's session reads reports()")
        self._wait_until(lambda: self._owed == 0)  # of a request that was interrupted
        self._owed, self._requests, self._reports = reports, self._requests + 1, []
        trainer._post(pmt.intern("train"), pmt.to_pmt(message))
        self._wait_until(lambda: self._owed == 0 and trainer.requests_done() >= self._requests)
        return list(self._reports)

    def _users(self, users: Users) -> list[int]:
        everyone = range(self.testbed.users)
        chosen = everyone if users is None else users if isinstance(users, Iterable) else [users]
        listed = sorted(set(chosen))
        if not listed or not all(user in everyone for user in listed):
            raise ValueError(f"users is {users!r}, and the testbed's are 0 to {everyone[-1]}")
        return [int(user) for user in listed]

    @property
    def time_s(self) -> float:
        """By this station's radio, since the session began. On the emulator, the scene's time."""
        return float(self._trainer.time_s() - self.start_s)

    def wait(self, seconds: float) -> None:
        """Lets so much of that time pass. The emulator's is often slower than the wall clock."""
        end_s = self.time_s + seconds
        self._wait_until(lambda: self.time_s >= end_s)

    def train(self, users: Users = None) -> list[Report]:
        """Trains all the users, or those given, and returns a report on each."""
        listed = self._users(users)
        return self._keep(self._request(len(listed), users=listed))

    def reports(self, wait: bool = True) -> list[Report]:
        """At the BS, the latest report on each user. At a UE, the new ones, or else the next."""
        if self.station == "bs":
            return [self._latest[user] for user in sorted(self._latest)]
        if self._trainer:
            self._take_reports(0)
        self._wait_until(lambda: bool(self._reports) or not wait)
        reports, self._reports = self._reports, []
        return reports

    def _keep(self, reports: list[Report]) -> list[Report]:
        self._latest.update((report["user"], report) for report in reports)
        return reports

    def hold(
        self,
        user: Optional[int] = None,
        *,
        angle_deg: Optional[float] = None,
        elevation_deg: float = 0,
        receive: bool = False,
    ) -> None:
        """Keeps a user's beams at both ends, or the BS's at an angle, until the next call.

        With neither, the BS goes back to its wide beam. An array that must be told a direction
        transmits, unless an angle is held with `receive`.
        """
        if user is not None and (angle_deg is not None or receive):
            raise ValueError("give a user, or an angle and receive, and not both")
        if user is not None:
            (user,) = self._users(user)
            if self._latest.get(user, {}).get("status") not in ("trained", "doubtful"):
                raise ValueError(f"user {user} has no beam to hold; train it first")
            self._request(0, hold=True, user=user)
        elif angle_deg is None:
            self._request(0, hold=False)
        elif abs(angle_deg) <= 90 and abs(elevation_deg) <= 90:
            angles = dict(angle_deg=float(angle_deg), elevation_deg=float(elevation_deg))
            self._request(0, hold=True, receive=bool(receive), **angles)
        else:
            raise ValueError("an angle must be from -90 to 90 degrees")

    def beams(self, station: str) -> Any:
        """A station's swept beams, in order, with fields beam, azimuth_deg and elevation_deg."""
        if station not in self._beams:
            fields = [("beam", "i8"), ("azimuth_deg", "f8"), ("elevation_deg", "f8")]
            self._beams[station] = np.array(self.testbed.swept_beams(station), fields)
        return self._beams[station]

    def sweep(self, users: Users = None) -> Sweep:
        """Measures every pair of narrow beams, and fetches the powers from the UEs over the air."""
        listed, everyone = self._users(users), self._users(None)
        bs_beams, ue_beams = self.beams("bs"), [self.beams(f"ue{user}") for user in everyone]
        shape = (len(everyone), len(bs_beams), max(map(len, ue_beams)))
        if shape[1] * shape[2] > MAX_PAIRS:
            raise ValueError(f"a sweep of {shape[1]} x {shape[2]} beams is over {MAX_PAIRS} powers")
        power_db, noise_db = np.full(shape, np.nan, np.float32), np.full(len(everyone), np.nan)
        time_s = self.time_s
        reports = self._keep(self._request(len(listed), users=listed, sweep=True))
        for report in reports:
            told, user = report.pop("sweep", None), report["user"]
            if told:
                count = len(ue_beams[user])
                power_db[user, :, :count] = np.array(told["power_dbfs"])[:, :count]
                noise_db[user], time_s = told["noise_dbfs"], told["time_s"] - self.start_s
        return Sweep(power_db, noise_db, time_s, bs_beams, ue_beams, reports, self.paths(time_s))

    def paths(self, time_s: Optional[float] = None) -> list[dict[str, float]]:
        """The emulator's paths now or at that time, as rows of a paths CSV. Radios give none."""
        if not self._emulation:
            return []
        return self._emulation.paths_at(self.time_s if time_s is None else time_s)

    def collect(
        self,
        folder: Path,
        count: Optional[int] = None,
        *,
        interval_s: float = 0,
        trainings: bool = False,
        progress: Optional[Callable[[int], object]] = None,
    ) -> None:
        """Writes so many sweeps, or trainings, to a new folder; with None, until Ctrl-C."""
        with dataset.Writer(pathlib.Path(folder), self, trainings) as writer:
            while count is None or writer.count < count:
                due_s = self.time_s + interval_s
                if trainings:
                    writer.add_training(self.train())
                else:
                    writer.add_sweep(self.sweep())
                if progress:
                    progress(writer.count)
                if writer.count != count:
                    self.wait(due_s - self.time_s)
