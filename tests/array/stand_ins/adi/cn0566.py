"""A Phaser behind pyadi-iio: eight elements from 1, whose settings count once they are latched."""


class Element:
    __slots__ = "rx_phase", "rx_gain", "rx_attenuator"


class CN0566:
    def __init__(self, uri):
        if not uri.startswith("ip:"):
            raise Exception("No device found")
        self.elements = {number: Element() for number in range(1, 9)}
        self.device_mode = self.latched = None

    def configure(self, device_mode):
        self.device_mode = device_mode

    def latch_rx_settings(self):
        assert self.device_mode == "rx"
        self.latched = [
            (each.rx_gain, each.rx_phase, each.rx_attenuator) for each in self.elements.values()
        ]
        for gain, phase_deg, _ in self.latched:
            assert isinstance(gain, int) and 0 <= gain <= 127
            assert 0 <= phase_deg < 360 and phase_deg % 2.8125 == 0
