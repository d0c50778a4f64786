"""Random multi-arm beams, and an estimator that needs only their powers."""
import numpy as np
from gnuradio.beamtrain import Direction, Round, Scheme

ANGLES_DEG = np.degrees(np.arcsin((np.arange(512) + 0.5) / 256 - 1))


def probes(array, state=1):  # each part of the array points its own way, drawn alike at both ends
    beams = np.zeros((3 * array.elements.bit_length(), array.elements), complex)
    parts = np.arange(array.elements) * round((array.elements / 2) ** 0.5) // array.elements
    for beam, part in np.ndindex(len(beams), parts[-1] + 1):
        state = state * 48271 % (2**31 - 1)
        beams[beam, parts == part] = array.steering(ANGLES_DEG[state % 512])[parts == part]
    return beams, abs(beams.conj() @ array.steering(ANGLES_DEG).T)


class MultiArm(Scheme):
    def __init__(self):
        (self.own, self.sent), self.patterns = zip(probes(self.ue), probes(self.bs))
        self.best = {}  # at a UE by round, and at the BS by user

    def plan(self, number, users):  # the UEs search under the wide beam, and then the BS does
        return [Round([None], len(self.own)), Round(self.sent, feedback_bits=9), None][number]

    def ue_beams(self, number, notice):
        return [self.result(0)] if number else self.own

    def measure(self, number, gains):
        patterns = self.patterns[number]
        self.best[number] = np.argmax(abs(gains.ravel()) @ patterns / np.hypot.reduce(patterns))
        return self.best[number] if number else 0

    def absorb(self, number, user, feedback):
        self.best[user] = feedback

    def result(self, user):
        return Direction(ANGLES_DEG[self.best[user if self.user is None else 0]])
