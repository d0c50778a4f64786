"""A TMYTEK beamformer, steered through the maker's TLKCore. It has not been tried on hardware.

code_args is the unit's serial number. TLKCore finds the unit by a scan of the host's interfaces.
"""

import importlib
from typing import Any, Optional

import numpy as np

from .own_code import Array, Complexes

PHASE_STEP_DEG = 5
GAIN_STEP_DB = 0.5


class TLKCoreArray(Array):
    def __init__(self) -> None:
        if not self.args:
            raise ValueError("code_args must give the unit's serial number")
        try:
            service = importlib.import_module("tlkcore.TLKCoreService")
            self._public = importlib.import_module("tlkcore.TMYPublic")
        except ImportError as fault:
            raise ImportError(f"{fault}; TMYTEK's lib folder must be on PYTHONPATH") from None
        self._service = service.TLKCoreService()
        self._service.scanDevices(interface=self._public.DevInterface.ALL)
        self._call("initDev")
        self._call("setOperatingFreq", self.carrier_hz / 1e9)
        channels = self._call("getChannelCount")
        if channels != self.elements:
            raise ValueError(f"the unit has {channels} channels, and the testbed {self.elements}")
        self._transmits: Optional[bool] = None
        self._range_db = (0.0, 0.0)
        self._settings: dict[int, Any] = {}

    def _call(self, name: str, *arguments: Any, **keywords: Any) -> Any:
        result = getattr(self._service, name)(self.args, *arguments, **keywords)
        if result.RetCode is not self._public.RetCode.OK:
            raise RuntimeError(f"TLKCore's {name} gave {result.RetCode}: {result.RetMsg}")
        return result.RetData

    def set_beam(self, weights: Complexes, transmit: bool) -> None:
        if transmit != self._transmits:
            mode = self._public.RFMode.TX if transmit else self._public.RFMode.RX
            self._call("setRFMode", mode)
            self._transmits, self._range_db = transmit, self._call("getDR", mode)
            self._settings.clear()
        lowest_db, highest_db = self._range_db
        for channel, weight in enumerate(weights, 1):
            drop_db = GAIN_STEP_DB * round(-20 * np.log10(max(abs(weight), 1e-9)) / GAIN_STEP_DB)
            steps = round(float(np.angle(weight, deg=True)) / PHASE_STEP_DEG)
            is_off = bool(weight == 0)
            setting = (is_off, max(highest_db - drop_db, lowest_db), steps * PHASE_STEP_DEG % 360)
            # Each call is a round trip to the unit, so only what changes is sent.
            earlier = self._settings.pop(channel, (None,))
            if is_off != earlier[0]:
                self._call("switchChannel", channel, disable=is_off)
            if not is_off and setting != earlier:
                self._call("setChannelGainPhase", channel, *setting[1:])
            self._settings[channel] = setting

    def close(self) -> None:
        self._call("DeInitDev")
