"""gnuradio.beamtrain.codebooks against NumPy."""

import sys

import numpy as np
import pytest
from gnuradio.beamtrain import codebooks

import oracle

MASKS = list(oracle.training_masks(128, 24))


def assert_on_levels(codewords, bits):
    assert np.allclose(codewords, oracle.rounded(codewords, bits), atol=1e-5)


def test_designs_match_the_oracle():
    for covered in MASKS[:4]:
        beams = np.flatnonzero(covered)
        assert np.allclose(codebooks.multilobe(128, beams), oracle.multilobe(covered), atol=1e-5)
        assert oracle.likeness(codebooks.phase_only(128, beams), oracle.phase_only(covered)) > 0.99
    assert np.allclose(codebooks.dft(7), oracle.steering(7, oracle.centres(7)), atol=1e-6)


def test_gains_follow_the_formula_and_keep_the_axes():
    cells, theta = codebooks.layer("amcf", 20, 2), np.linspace(-1, 1, 35).reshape(5, 7)
    expected = [oracle.gains(cell, theta) for cell in cells]
    assert np.allclose(codebooks.gains(cells, theta), expected, atol=1e-5)
    assert codebooks.gains(codebooks.pencil(9, 0.3), 0.3) == pytest.approx(3)


@pytest.mark.parametrize("layer", [1, 2, 3, 4, 5])
def test_joint_is_the_closed_form_of_its_paper(layer):
    height = 6 - layer
    parts = 2 ** ((height + 1) // 2)
    length, active = 64 // parts, parts // (1 + height % 2)
    first = np.zeros((parts, length), complex)
    for m in range(1, active + 1):
        turn = np.exp(-1j * np.pi * m * (length - 1) / length)
        first[m - 1] = turn * oracle.steering(length, -1 + (2 * m - 1) / length)
    for cell, codeword in enumerate(codebooks.layer("joint", 64, layer)):
        expected = first.ravel() * oracle.steering(64, 2 * cell / 2**layer)
        assert oracle.likeness(codeword, expected) == pytest.approx(1, abs=1e-5)


def test_ejoint_keeps_every_element_on_and_its_energy_inside():
    assert np.allclose(abs(codebooks.hierarchy("ejoint", 32)), 32**-0.5)
    assert np.allclose(codebooks.layer("ejoint", 32, 3), codebooks.layer("joint", 32, 3))
    power = oracle.gains(codebooks.layer("ejoint", 32, 2)[1], oracle.centres(256)) ** 2
    assert power[64:128].sum() > 0.8 * power.sum()


@pytest.mark.parametrize("antennas", [1, 2, 3, 7, 33, 101, 1023, 1024])
def test_amcf_takes_any_length(antennas):
    codeword = codebooks.amcf(antennas, -0.3, 0.7)
    assert np.allclose(abs(codeword), antennas**-0.5)
    theta = oracle.centres(4000)
    inside = (codebooks.gains(codeword, theta) ** 2)[(theta > -0.3) & (theta < 0.4)].sum() / 4000
    assert inside > (0.34 if antennas < 7 else 0.8 if antennas < 33 else 0.94)


@pytest.mark.parametrize("bits, most", [(2, 0.96), (3, 0.98), (4, 0.99), (6, 1)])
def test_phase_only_beats_rounding(bits, most):
    designed = rounded = 0
    for covered in MASKS[:12]:
        codeword = codebooks.phase_only(128, covered, bits=bits)
        assert_on_levels(codeword, bits)
        designed += oracle.gain_error(codeword, covered)
        plain = oracle.rounded(codebooks.phase_only(128, covered), bits)
        rounded += oracle.gain_error(plain, covered)
    assert designed < most * rounded


def test_every_amcf_cell_beats_rounding():
    pairs = zip(codebooks.layer("amcf", 32, 2, bits=3), codebooks.layer("amcf", 32, 2))
    for cell, (designed, exact) in enumerate(pairs):
        covered = np.arange(32) // 8 == cell
        assert_on_levels(designed, 3)
        plain = oracle.rounded(exact, 3)
        assert oracle.gain_error(designed, covered) < oracle.gain_error(plain, covered)


def test_the_wide_beam_beats_rounding():
    designed = codebooks.wide(64, bits=3)
    assert_on_levels(designed, 3)
    assert oracle.weakest_db(designed) > oracle.weakest_db(oracle.rounded(codebooks.wide(64), 3))


def test_a_pencil_beam_is_rounded_at_the_best_common_phase():
    for theta in np.linspace(-0.97, 0.9, 40):
        exact, designed = oracle.steering(8, theta), codebooks.pencil(8, theta, bits=2)
        turns = np.exp(1j * np.linspace(0, np.pi / 2, 200))
        best = max(oracle.likeness(exact, oracle.rounded(exact * turn, 2)) for turn in turns)
        assert_on_levels(designed, 2)
        assert oracle.likeness(exact, designed) > best - 1e-3


@pytest.mark.parametrize(
    "chains, bits, least",
    [
        (2, 0, 0.99999),
        (3, 0, 0.99999),
        (2, 2, 0.78),
        (2, 4, 0.97),
        (2, 6, 0.998),
        (3, 4, 0.985),
        (4, 2, 0.95),
        (64, 4, 0.99999),
    ],
)
def test_hybrid_nears_the_ideal_codeword(chains, bits, least):
    for covered in MASKS:
        codeword, analog, digital = codebooks.hybrid(128, covered, chains=chains, bits=bits)
        assert np.allclose(digital @ analog, codeword, atol=1e-5)
        assert np.allclose(abs(analog), 1) and np.linalg.norm(codeword) == pytest.approx(1, 1e-5)
        if bits:
            assert_on_levels(analog, bits)
        assert oracle.likeness(codeword, oracle.multilobe(covered)) >= least


def test_one_chain_is_the_phase_only_design():
    alone = codebooks.hybrid(128, MASKS[2], chains=1, bits=4).codeword
    assert np.allclose(alone, codebooks.phase_only(128, MASKS[2], bits=4), atol=1e-5)


@pytest.mark.parametrize(
    "call, reason",
    [
        (lambda: codebooks.amcf(-1, 0, 1), "antennas is -1"),
        (lambda: codebooks.amcf(8, 0.5, 1), "within -1 to 1"),
        (lambda: codebooks.wide(8, bits=17), "at most 16"),
        (lambda: codebooks.pencil(8, 30), "from -1 to 1"),
        (lambda: codebooks.multilobe(8, []), "at least one beam"),
        (lambda: codebooks.multilobe(8, [-1]), "from 0 to 7"),
        (lambda: codebooks.phase_only(8, [True]), "one value for each"),
        (lambda: codebooks.hybrid(8, [1], chains=10**9), "from 1 to 64"),
        (lambda: codebooks.layer("jiont", 8, 1), "not one of"),
        (lambda: codebooks.layer("joint", 12, 1), "power of two"),
        (lambda: codebooks.layer("joint", 8, 4), "layers 1 to 3"),
        (lambda: codebooks.gains([], 0), "at least one element"),
    ],
)
def test_bad_arguments_are_explained(call, reason):
    with pytest.raises(ValueError, match=reason):
        call()


SOME_CODEWORDS = """
import json
from gnuradio.beamtrain import codebooks
made = [codebooks.wide(size, bits=bits) for size in (7, 11, 16, 28, 32, 128) for bits in (0, 3, 6)]
made += [codebooks.phase_only(64, range(first, 64, 5), bits=6) for first in range(5)]
print(json.dumps([codeword.view("f4").tolist() for codeword in made]))
"""


def test_codewords_do_not_hang_on_the_cpus_rounding(results_of):
    """A UE works out the BS's codewords for itself, perhaps on another kind of machine."""
    [vector], [plain] = (
        results_of("env", *setting, sys.executable, "-c", SOME_CODEWORDS)
        for setting in (["-u", "VOLK_GENERIC"], ["VOLK_GENERIC=1"])
    )
    for ours, theirs in zip(vector, plain, strict=True):
        np.testing.assert_allclose(ours, theirs, atol=1e-4)


IN_THREADS = """
import json
from concurrent.futures import ThreadPoolExecutor
from gnuradio import fft
from gnuradio.beamtrain import codebooks, testbed
from gnuradio.beamtrain.simulation import simulate

def work(number):
    if number % 3 == 2:
        fft.fft_vcc(10 + number % 30, True, [])
    elif number % 3 == 1:
        simulate(scheme="refined", bs_antennas=16, ue_antennas=4, trials=1, threads=1)
    elif number % 12 == 0:
        testbed(users=1, bs={"antennas": 16}, ue={"antennas": 4})
    return codebooks.amcf(8 + number % 50, -0.5, 0.5).view("f4").tolist()

with ThreadPoolExecutor(6) as pool:
    print(json.dumps(list(pool.map(work, range(240)))))
"""


def test_threads_plan_ffts_beside_each_other_and_gnu_radios(results_of, tmp_path):
    home = f"HOME={tmp_path}"  # where GNU Radio keeps FFTW's wisdom
    results_of("env", home, sys.executable, "-c", "import gnuradio.fft as f; f.fft_vcc(9, 1, [])")
    [made] = results_of("env", home, sys.executable, "-c", IN_THREADS)
    for number, codeword in enumerate(made):
        assert codeword == codebooks.amcf(8 + number % 50, -0.5, 0.5).view("f4").tolist()
