"""`simulate` on a lab's own arrays and on measured sweeps: the figures of docs/quality.md."""

import subprocess

import numpy as np
import pytest
from gnuradio import beamtrain
from scipy.io import loadmat

from support.arrays import (
    SQUARE,
    STORED,
    scattered_directions,
    waves,
    weights_of,
    write_patterns,
    write_testbed,
)


@pytest.fixture
def simulate(tmp_path, results_of):
    def run(bs, ue, *flags, users=4, trials=250):
        lab = write_testbed(tmp_path / "lab.json", bs, ue, users)
        words = ["--testbed", lab, "--snr=10", f"--trials={trials}", "--json", *flags]
        lines = results_of("beamtrain", "simulate", *words)
        return lines if len(lines) > 1 else lines[0]

    return run


@pytest.mark.parametrize(
    "bs, users, most_slots",
    [
        (STORED, 4, 28),
        (STORED, 8, 28),
        ({**STORED, "element": "tr38901"}, 4, 28),
        ({"rows": 8, "columns": 8}, 4, 36),
        ({**STORED, "rows": 8, "columns": 8}, 4, 36),
    ],
)
def test_planar_arrays_match_a_sweep_in_few_slots(simulate, bs, users, most_slots):
    result = simulate(bs, STORED, users=users, trials=1000)
    assert result["scheme"] == "probe"
    assert result["within_3db"] >= 0.97 and result["slots"] <= most_slots + users


def test_any_size_and_shape_is_simulated(simulate):
    for bs, ue in [
        ({"rows": 3, "columns": 5}, {"rows": 6, "columns": 2}),
        ({"antennas": 12, "spacing_wavelengths": 0.6}, {"driver": "fixed"}),
        ({"driver": "fixed"}, {"rows": 2, "columns": 7}),
        ({"antennas": 12}, {"antennas": 6}),
        ({"rows": 8, "columns": 1}, {"driver": "bbox"}),
    ]:
        for result in simulate(bs, ue, "--scheme=sweep,probe", "--snr=20", trials=60):
            assert result["within_3db"] >= 0.95, (bs, ue)


def test_the_makers_narrow_beams_are_enough(simulate):
    makers = {**STORED, "table": "narrow"}
    result = simulate(makers, makers)
    assert result["within_3db"] >= 0.97 and result["slots"] < 70


@pytest.mark.parametrize(
    "bs, ue",
    [
        (STORED, STORED),
        ({"antennas": 8}, {"antennas": 2}),
        ({"antennas": 32}, {"antennas": 8}),
        ({"antennas": 128}, {"antennas": 16}),
        ({"antennas": 16, "driver": "bbox"}, {"antennas": 16, "driver": "bbox"}),
        ({"rows": 2, "columns": 2}, {"driver": "fixed"}),
    ],
)
def test_auto_is_never_slower_than_the_sweep(simulate, bs, ue):
    auto, sweep = simulate(bs, ue, "--scheme=auto,sweep", trials=100)
    assert auto["duration_ms"] <= sweep["duration_ms"]
    assert auto["within_3db"] >= sweep["within_3db"] - 0.06


def test_elements_24_db_apart_train_with_their_patterns_and_not_without(simulate, tmp_path):
    random = np.random.default_rng(3)
    flaws = 10 ** (np.linspace(0, -24, 16) / 20) * np.exp(2j * np.pi * random.random(16))
    directions = scattered_directions(900)
    responses = waves(*directions) * random.permutation(flaws)
    path = write_patterns(tmp_path / "p.csv", *directions, responses)
    assert simulate({**SQUARE, "patterns": path}, STORED, "--snr=15")["within_3db"] >= 0.95
    assert simulate(SQUARE, STORED, "--bs-true-patterns", path)["within_3db"] < 0.5


@pytest.mark.parametrize(
    "azimuths_deg, elevations_deg",
    [(range(-60, 61), range(-60, 61, 15)), (range(-60, 61, 15), range(-30, 31, 2))],
)
def test_a_grid_may_be_uneven_and_cover_part_of_the_sky(
    simulate, tmp_path, azimuths_deg, elevations_deg
):
    directions = [each.ravel() for each in np.meshgrid(azimuths_deg, elevations_deg)]
    path = write_patterns(tmp_path / "p.csv", *directions, waves(*directions))
    everywhere = scattered_directions(900)
    truth = write_patterns(tmp_path / "true.csv", *everywhere, waves(*everywhere))
    result = simulate({**STORED, "patterns": path}, STORED, "--bs-true-patterns", truth)
    assert result["within_3db"] >= 0.97


def test_widely_spaced_elements_leave_no_direction_without_a_beam(tmp_path, results_of):
    lab = write_testbed(tmp_path / "lab.json", {**STORED, "spacing_wavelengths": 0.65}, STORED)
    [table] = results_of("beamtrain", "table", lab, "--json")
    gains = abs(waves(*scattered_directions(2000), spacing=0.65) @ weights_of(table).T)
    assert 20 * np.log10(gains.max(axis=1).min() / 4) > -3


def test_stored_beams_are_trained_from_their_measured_powers(simulate, tmp_path):
    """The array holds 48 beams of which the keys say nothing, in no order."""
    weights = waves(*scattered_directions(48, seed=2, widest_deg=62)).conj()
    directions = scattered_directions(900)
    gains = waves(*directions) @ weights.T
    path = write_patterns(tmp_path / "p.csv", *directions, gains, "beam", phases=False)
    bs = {**STORED, "stored_beams": 48, "patterns": path}
    assert simulate(bs, STORED, "--snr=20")["within_3db"] >= 0.95


def test_a_tables_wide_beam_is_designed_for_the_measured_response(tmp_path, results_of):
    flaws = np.exp(2j * np.pi * np.random.default_rng(4).random(16))
    directions = scattered_directions(900)
    path = write_patterns(tmp_path / "p.csv", *directions, waves(*directions) * flaws)
    lab = write_testbed(tmp_path / "lab.json", {**STORED, "patterns": path}, STORED)
    [table] = results_of("beamtrain", "table", lab, "--json")
    responses = waves(*scattered_directions(500, seed=5, widest_deg=60)) * flaws
    gains_db = 20 * np.log10(abs(responses @ weights_of(table).T))
    assert np.quantile(gains_db[:, :2].max(axis=1), 0.05) > -4
    assert gains_db.max(axis=1).min() > 12.04 - 1.5


@pytest.fixture(scope="module")
def qca6310(public_data, tmp_path_factory):
    """Its layout, and files of its patterns and of its phases at broadside."""
    folder = tmp_path_factory.mktemp("qca6310")
    measured = loadmat(public_data / "qca6310-element-phases" / "steering_vector_calib.mat")
    angles = (np.radians(measured[name].astype(float)) for name in ("azim_range", "elev_range"))
    around, above = np.meshgrid(*angles, indexing="ij")
    # The authors count x and y the other way.
    across, up = -np.cos(above) * np.cos(around), -np.cos(above) * np.sin(around)
    directions = np.degrees([np.arctan2(across, np.sin(above)).ravel(), np.arcsin(up).ravel()])
    responses = np.exp(1j * measured["steering_phase"]).reshape(32, -1).T
    patterns = write_patterns(folder / "patterns.csv", *directions, responses)
    rows = [f"{n + 1},0,{phase}" for n, phase in enumerate(np.angle(responses[20], deg=True))]
    calibration = folder / "calibration.csv"
    calibration.write_text("\n".join(["element,gain_db,phase_deg", *rows]))
    layout = np.zeros(36, int)
    layout[measured["beam_map"].ravel() - 1] = np.arange(1, 33)
    keys = {"antennas": 32, "spacing_wavelengths": 0.58, "phase_bits": 2}
    return {**keys, "layout": layout.reshape(6, 6)[::-1].tolist()}, patterns, str(calibration)


def test_a_measured_array_needs_its_patterns_or_a_calibration(simulate, qca6310):
    keys, patterns, calibration = qca6310
    truth = "--bs-true-patterns", patterns
    known = simulate({**keys, "patterns": patterns}, STORED, trials=500)
    calibrated = simulate({**keys, "calibration": calibration}, STORED, *truth, trials=500)
    unknown = simulate(keys, STORED, *truth, trials=500)
    for name, each in ("patterns", known), ("calibration", calibrated), ("nothing", unknown):
        print(name, each["within_3db"], each["slots"], each["confident"])
    assert known["within_3db"] >= 0.95
    assert 0.85 <= calibrated["within_3db"] < known["within_3db"]
    assert unknown["within_3db"] < 0.05 and unknown["confident"] < 0.1


@pytest.mark.parametrize("room", ["ConferenceRoom", "OpenAreaHotspot"])
def test_ray_traced_rooms_train_with_their_true_elevations(public_data, tmp_path, room):
    lab = write_testbed(tmp_path / "lab.json", STORED, STORED, users=2)
    channel = public_data / "nist-qd" / f"{room}.json"
    [result] = beamtrain.simulate(snr=20, trials=200, testbed=lab, channel=channel)
    assert result["scheme"] == "probe" and result["within_3db"] >= 0.95


@pytest.fixture
def on_sweeps(tmp_path, results_of):
    def run(sweeps, probes, *flags, save=np.save, suffix=".npy"):
        paths = [tmp_path / f"{name}{suffix}" for name in ("learn", "sweeps")]
        for path, half in zip(paths, np.array_split(sweeps, 2)):
            save(path, half)
        words = ["--learn", paths[0], "--sweeps", paths[1], f"--probes={probes}", *flags]
        [result] = results_of("beamtrain", "simulate", "--scheme=probe", "--json", *words)
        assert result["slots"] <= probes
        return result

    return run


@pytest.mark.parametrize("probes, least", [(8, 0.93), (16, 0.98)])
def test_measured_sweeps_teach_a_table(public_data, on_sweeps, probes, least):
    sweeps = np.load(next((public_data / "deepsense-sweeps").glob("*.npy")))
    assert on_sweeps(sweeps, probes)["within_1db"] >= least


def row_sweeps(count, elements, seed):
    """The powers of twice as many beams as elements, in no order, with a floor 20 dB down."""
    random = np.random.default_rng(seed)
    aims_deg = random.permutation(np.linspace(-50, 50, 2 * elements))
    users = waves(random.uniform(-50, 50, count), 0, 1, elements)
    powers = abs(users @ waves(aims_deg, 0, 1, elements).conj().T / elements) ** 2
    return (powers + 0.01) * random.uniform(0.9, 1.1, powers.shape)


def test_sweeps_are_read_in_every_form_alike(on_sweeps):
    sweeps = row_sweeps(800, 16, 1)
    plain = on_sweeps(sweeps, 12)
    assert plain["within_1db"] > 0.9
    in_text = on_sweeps(sweeps, 12, save=lambda *at: np.savetxt(*at, delimiter=","), suffix=".csv")
    in_db = on_sweeps(np.asfortranarray(10 * np.log10(sweeps) - 60), 12, "--sweeps-db")
    for other in in_text, in_db:
        assert other["within_1db"] == pytest.approx(plain["within_1db"], abs=0.02)


def test_a_data_set_may_have_been_through_an_editor(on_sweeps):
    def as_data_set(folder, sweeps):
        folder.mkdir()
        np.save(folder / "power_db.npy", 10 * np.log10(sweeps)[:, None, :, None])
        (folder / "dataset.json").write_text('// my room\r\n{"version": "1",}', "utf-16")

    sweeps = row_sweeps(200, 16, 1)
    edited = on_sweeps(sweeps, 12, save=as_data_set, suffix="")
    assert edited["within_1db"] == pytest.approx(on_sweeps(sweeps, 12)["within_1db"], abs=0.02)


def test_sweeps_of_both_ends_take_a_tenth_of_the_pairs(on_sweeps):
    sweeps = row_sweeps(800, 16, 2)[:, :, None] * row_sweeps(800, 4, 3)[:, None, :]
    assert on_sweeps(sweeps, 25)["within_3db"] > 0.9


def test_the_scheme_sees_only_the_entries_that_it_asks_for(on_sweeps):
    """Where the sweeps have nothing in common, 8 entries of 64 hold the best in an eighth."""
    sweeps = np.full((2000, 64), 0.01)
    sweeps[np.arange(2000), np.random.default_rng(1).integers(64, size=2000)] = 1
    assert on_sweeps(sweeps, 8)["within_3db"] == pytest.approx(8 / 64, abs=0.04)


@pytest.mark.parametrize(
    "sweeps, flags, cause",
    [
        (-np.ones((4, 8)), [], "is the table in dB?"),
        (np.full((4, 8), np.nan), [], "sweep 0: a power is missing"),
        (np.ones(8), [], "it has 1 axes"),
        (np.ones((4, 9)), [], "of 8 x 1 beams"),
        (np.ones((4, 8)), ["--probes=1"], "probes is 1"),
        (np.ones((4, 8)), ["--scheme=refined"], "use probe or sweep"),
    ],
)
def test_bad_sweeps_are_refused(tmp_path, sweeps, flags, cause):
    np.save(tmp_path / "s.npy", sweeps)
    np.save(tmp_path / "l.npy", np.ones((4, 8)))
    words = ["beamtrain", "simulate", "--sweeps=s.npy", "--learn=l.npy", *flags]
    done = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (2, "") and cause in done.stderr
