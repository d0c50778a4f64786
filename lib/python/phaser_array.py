"""The ADI Phaser (CN0566), steered through pyadi-iio. It has not been tried on hardware.

code_args is its IIO address, such as ip:phaser.local. The array only receives.
"""

import importlib

import numpy as np

from .own_code import Array, Complexes

ELEMENTS = 8
FULL_GAIN = 127
PHASE_STEP_DEG = 360 / 128


class PhaserArray(Array):
    def __init__(self) -> None:
        if not self.args:
            raise ValueError("code_args must give the Phaser's address, such as ip:phaser.local")
        if self.elements != ELEMENTS:
            raise ValueError(f"a Phaser has {ELEMENTS} elements, and the testbed {self.elements}")
        try:
            board = importlib.import_module("adi.cn0566")
        except ImportError as fault:
            raise ImportError(f"{fault}; install pyadi-iio for GNU Radio's Python") from None
        self._phaser = board.CN0566(uri=self.args)
        self._phaser.configure(device_mode="rx")
        self._gains: dict[int, int] = {}

    def set_beam(self, weights: Complexes, transmit: bool) -> None:
        if transmit:
            raise ValueError("a Phaser only receives, so it must be a UE's, with air.side_channel")
        for number, weight in enumerate(weights, 1):
            element = self._phaser.elements.get(number)
            steps = round(float(np.angle(weight, deg=True)) / PHASE_STEP_DEG)
            element.rx_phase = steps * PHASE_STEP_DEG % 360
            gain = round(FULL_GAIN * float(abs(weight)))
            if self._gains.get(number) != gain:
                element.rx_gain, element.rx_attenuator = gain, gain == 0
                self._gains[number] = gain
        self._phaser.latch_rx_settings()
