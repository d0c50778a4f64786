"""A BBox One behind TLKCore, which refuses what TMYTEK's documentation rules out."""

from types import SimpleNamespace

from .TMYPublic import RetCode, RFMode

SERIAL = "D2230E013-28"
RANGES_DB = {RFMode.TX: [-4.0, 11.5], RFMode.RX: [-8.5, 7.0]}


def result(is_good, data=None):
    code = RetCode.OK if is_good else RetCode.ERROR
    return SimpleNamespace(RetCode=code, RetData=data, RetMsg="" if is_good else "refused")


class TLKCoreService:
    def __init__(self):
        self.scanned = self.open = False
        self.frequency_ghz = self.mode = None
        self.channels = {mode: {} for mode in RFMode}
        self.off = {mode: set() for mode in RFMode}
        self.writes = 0

    def scanDevices(self, interface):
        self.scanned = True
        return result(True)

    def initDev(self, sn):
        self.open = self.scanned and sn == SERIAL
        return result(self.open)

    def DeInitDev(self, sn):
        self.open = False
        return result(True)

    def setOperatingFreq(self, sn, frequency_ghz):
        self.frequency_ghz = frequency_ghz
        return result(self.open and frequency_ghz in (26.5, 27.0, 27.5, 28.0, 28.5, 29.0, 29.5))

    def getChannelCount(self, sn):
        return result(self.open, 16)

    def setRFMode(self, sn, mode):
        self.mode = mode
        return result(self.open and mode in RFMode)

    def getDR(self, sn, mode):
        return result(self.frequency_ghz, RANGES_DB[mode])

    def switchChannel(self, sn, channel, disable):
        (self.off[self.mode].add if disable else self.off[self.mode].discard)(channel)
        return result(1 <= channel <= 16)

    def setChannelGainPhase(self, sn, channel, gain_db, phase_deg):
        self.writes += 1
        self.channels[self.mode][channel] = gain_db, phase_deg
        lowest, highest = RANGES_DB[self.mode]
        is_step = isinstance(phase_deg, int) and phase_deg in range(0, 360, 5)
        return result(1 <= channel <= 16 and lowest <= gain_db <= highest and is_step)
