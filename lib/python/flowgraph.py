"""What a flowgraph needs beside the blocks."""

import ctypes
import json
import os
import pathlib
import signal
import threading
import time
from types import SimpleNamespace
from typing import Any, Union

from gnuradio import blocks, gr
from gnuradio.beamtrain import _blocks

from .own_code import load

Path = Union[str, "os.PathLike[str]"]


def installed(relative: str) -> pathlib.Path:
    """A file under the top of a build folder, or the prefix of an installation."""
    places = [prefix / relative for prefix in list(pathlib.Path(__file__).resolve().parents)[3:6:2]]
    return next((place for place in places if place.exists()), places[-1])


def load_virtual_usrp() -> None:
    """Lets UHD find type=beamtrain in this process, with no UHD_MODULE_PATH set."""
    plug_in = installed("lib/beamtrain/virtual_usrp.so")
    if plug_in.exists():
        ctypes.CDLL(str(plug_in))


class testbed(_blocks.testbed):  # type: ignore[misc]
    """A checked testbed: the defaults, then a testbed file if given, then the keyword arguments.

    `code` is a file with a scheme or array of your own, as for load().
    The keys can be read back as attributes:

    >>> lab = testbed(users=2, bs={"antennas": 16})
    >>> lab.air.sample_rate_hz
    1000000.0
    """

    def __init__(self, path: Path = "", code: Path = "", **keys: Any) -> None:
        if code:
            load(code)
        # A NumPy scalar turns into a plain number.
        super().__init__(os.fsencode(path), json.dumps(keys, default=lambda value: value.item()))
        parsed = json.loads(self.json(), object_hook=lambda section: SimpleNamespace(**section))
        self.__dict__.update(vars(parsed))

    def __repr__(self) -> str:
        return f"<testbed: {self.users} users, {self.bs.antennas} x {self.ue.antennas} antennas>"

    @property
    def stations(self) -> list[str]:
        """Their names: bs, ue0, ue1, ..."""
        return ["bs", *(f"ue{user}" for user in range(self.users))]

    def equipment(self, station: str) -> Any:
        """The keys of a station such as "bs" or "ue1": its own section, or else that of all UEs."""
        if station != "ue" and station not in self.stations:
            raise ValueError(f"{station!r} is not a station; they are {', '.join(self.stations)}")
        return getattr(self, station, self.ue)

    @classmethod
    def of_recording(cls, recording: Path, path: Path = "", code: Path = "") -> "testbed":
        """The testbed that a recording holds, or the testbed file if one is given."""
        if path:
            return cls(path, code)
        return cls("", code, **json.loads(cls.json_of_recording(os.fsencode(recording))))

    @classmethod
    def with_sizes(
        cls,
        users: int,
        bs_antennas: int,
        ue_antennas: int,
        scheme: str,
        sample_rate_hz: float,
        keys: dict[str, Any],
        code: Path = "",
        version: int = 1,
        **ends: dict[str, Any],
    ) -> "testbed":
        """The settings of the Testbed block, and then any other keys of a testbed file.

        `ends` are the block's tabs for `bs` and `ue`, where one row stands for a plain line.
        """
        if scheme == "own" and not code:
            raise ValueError("a scheme of your own needs its file, as Code")
        sections: dict[str, dict[str, Any]] = {
            "training": {"scheme": load(code) if scheme == "own" else scheme},
            "air": {"sample_rate_hz": sample_rate_hz},
        }
        for side, antennas in (("bs", bs_antennas), ("ue", ue_antennas)):
            end = sections[side] = dict(ends.get(side, {}))
            if end.get("rows") == 1:
                del end["rows"]
            if not {"rows", "columns"} <= {*end, *keys.get(side, {})}:
                end.setdefault("antennas", antennas)
        merged = {name: {**section, **keys.get(name, {})} for name, section in sections.items()}
        settings: dict[str, Any] = {"version": version, "users": users, **keys, **merged}
        return cls("", code, **settings)


class ideal_station(gr.hier_block2):  # type: ignore[misc]
    """A whole station for Array Channel: Burst Sync, Beam Power, a Trainer and an Ideal Radio."""

    def __init__(self, testbed: testbed, station: str, trainings: int = 0) -> None:
        stream = gr.io_signature(1, 1, gr.sizeof_gr_complex)
        super().__init__("ideal_station", stream, stream)
        radio, meter = _blocks.ideal_radio(testbed, station), _blocks.beam_power(testbed)
        if station == "bs":
            self._trainer = _blocks.bs_trainer(testbed, trainings)
        else:
            self._trainer = _blocks.ue_trainer(testbed, testbed.stations.index(station) - 1)
        # A Trainer discards slots that reach full scale. Here the best beams lose 26 dB in all.
        ue_antennas = max(testbed.equipment(name).antennas for name in testbed.stations[1:])
        gain = blocks.multiply_const_cc(0.05 / (testbed.bs.antennas * ue_antennas) ** 0.5)
        self.connect(self, gain, _blocks.burst_sync(testbed), meter)
        self.connect(radio, self)
        self.msg_connect(meter, "measurements", self._trainer, "measurements")
        self.msg_connect(radio, "verdicts", self._trainer, "verdicts")
        for port in ("beams", "bursts", "clock"):
            self.msg_connect(self._trainer, port, radio, port)
        for port in ("reports", "slots"):
            self.message_port_register_hier_out(port)
            self.msg_connect(self._trainer, port, self, port)

    def done(self) -> bool:
        """Whether a BS has run all its trainings."""
        return bool(self._trainer.done())


def stop_when_done(flowgraph: Any, trainer: Any) -> None:
    """Stops a flowgraph once its BS has run all its trainings, or a station has failed.

    A USRP Source never ends.
    """

    def watch() -> None:
        while not trainer.done():
            time.sleep(0.05)
        flowgraph.stop()

    threading.Thread(target=watch, daemon=True).start()


def run_station(flowgraph: Any) -> None:
    """Waits for a started flowgraph until Ctrl-C or its end. If its `trainer` has failed, which the
    log has told, this raises SystemExit with the status for bad input."""
    stop_on_signals(flowgraph)
    flowgraph.wait()
    if flowgraph.trainer.failure():
        raise SystemExit(2)


def stop_on_signals(flowgraph: Any) -> None:
    """Has Ctrl-C and SIGTERM only stop a flowgraph, whose wait() then returns.

    The handler that Companion writes waits as well, and two threads that wait at once can crash.
    """
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: flowgraph.stop())
