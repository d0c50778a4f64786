"""Ray tracers' files as NumPy and SciPy write them, against the same paths in a CSV."""

import subprocess

import numpy as np
import pytest
from scipy.io import savemat

CARRIER_HZ = 28e9
COUNTS = [3, 1, 4]  # of each receiver's paths
SIMULATE = ["beamtrain", "simulate", "--scheme", "sweep", "--trials", "4", "--json"]
SIMULATE += ["--bs-heading", "0", "--ue-heading", "0", "--channel"]


def draw_paths(seed):
    """Under DeepMIMO's names and in its units, padded with NaN."""
    random = np.random.default_rng(seed)
    ranges = dict(power=(-86, -80), phase=(-180, 180), delay=(2e-8, 9e-8), aod_az=(-180, 180),
                  aod_el=(50, 130), aoa_az=(0, 360), aoa_el=(50, 130))
    padding = np.arange(max(COUNTS)) >= np.c_[COUNTS]
    paths = {name: np.where(padding, np.nan, random.uniform(*limits, padding.shape))
             for name, limits in ranges.items()}
    for name in "aod_az", "aoa_az":  # two paths share their beams, so that phases count
        paths[name][::2, 1] = paths[name][::2, 0] + 1
    return paths


PATHS, OTHERS = draw_paths(1), draw_paths(2)


@pytest.fixture
def figures(results_of):
    def run(path, *flags):
        return [{key: value for key, value in line.items() if isinstance(value, float)}
                for line in results_of(*SIMULATE, path, *flags)]

    return run


@pytest.fixture
def expected(tmp_path, figures):
    def of(*steps, flags=()):
        rows = [[time, user, *(paths[name][user, path] for name in PATHS)]
                for time, paths in enumerate(steps) for user, path in np.ndindex(3, 4)]
        header = "time_s,user,gain_db,phase_deg,seconds,aod_deg,zod_deg,aoa_deg,zoa_deg"
        np.savetxt(tmp_path / "paths.csv", rows, delimiter=",", header=header, comments="")
        return [pytest.approx(line, abs=1e-3) for line in figures(tmp_path / "paths.csv", *flags)]

    return of


def save(path, arrays):
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.suffix == ".mat":
        savemat(path, arrays, do_compression=True)
    else:
        np.savez_compressed(path, **arrays)
    return path


def save_link(folder, ending, paths):
    for name, values in paths.items():
        save(folder / f"{name}_{ending}", {name: values.astype(np.float32)})


def refusal(path):
    done = subprocess.run([*SIMULATE, path], capture_output=True, text=True, timeout=60)
    assert done.returncode == 2
    return done.stderr


def sionna_arrays():
    paths = {name: values[:, None, :] for name, values in PATHS.items()}
    valid = ~np.isnan(paths["power"])
    turns = paths["phase"] / 360 + CARRIER_HZ * paths["delay"]
    a = np.where(valid, 10 ** (paths["power"] / 20) * np.exp(2j * np.pi * turns), 1)
    angles = dict(theta_t="aod_el", phi_t="aod_az", theta_r="aoa_el", phi_r="aoa_az")
    return dict({ours: np.radians(np.nan_to_num(paths[name])) for ours, name in angles.items()},
                a=np.array([a.real, a.imag])[:, :, None, :, None, :], valid=valid,
                tau=np.nan_to_num(paths["delay"]), frequency=CARRIER_HZ)


def test_the_figures_tell_phases_and_ends_apart(expected):
    same = [line.expected for line in expected(PATHS)]
    assert same != expected(dict(PATHS, phase=np.radians(PATHS["phase"])))
    assert same != expected(dict(PATHS, aod_az=PATHS["aoa_az"], aoa_az=PATHS["aod_az"]))
    assert same != expected(dict(PATHS, aod_el=PATHS["aoa_el"], aoa_el=PATHS["aod_el"]))


@pytest.mark.parametrize("name", ["paths.npz", "paths.mat"])
def test_sionna(tmp_path, figures, expected, name):
    assert figures(save(tmp_path / name, sionna_arrays())) == expected(PATHS)


def test_sionnas_angles_in_degrees_are_refused(tmp_path):
    arrays = sionna_arrays()
    arrays["phi_r"] = np.degrees(arrays["phi_r"])
    assert "must be in radians" in refusal(save(tmp_path / "paths.npz", arrays))


@pytest.mark.parametrize("suffix", ["npz", "mat"])
def test_deepmimo_passes_over_links_between_base_stations(tmp_path, figures, expected, suffix):
    for link in "t001_tx000_r001", "t001_tx000_r002", "t002_tx000_r003":
        save_link(tmp_path / "city", f"{link}.{suffix}", OTHERS)
    save_link(tmp_path / "city", f"t001_tx000_r003.{suffix}", PATHS)
    assert figures(tmp_path / "city") == expected(PATHS)


def test_receivers_may_leave_a_moving_scenario(tmp_path, figures, expected):
    steps = []
    for step, kept in enumerate([np.s_[:], np.s_[:2], np.s_[:, :0], np.s_[:]]):
        save_link(tmp_path / f"street/scene_{step}", "t001_tx000_r000.npz",
                  {name: values[kept] for name, values in PATHS.items()})
        steps.append({name: np.full_like(values, np.nan) for name, values in PATHS.items()})
        for name, values in PATHS.items():
            steps[-1][name][kept] = values[kept]
    save_link(tmp_path / "street/scene_3", "t000_tx000_r004.npz", OTHERS)
    flags = ("--steps", "0-3")
    assert figures(tmp_path / "street", *flags) == expected(*steps, flags=flags)


def test_deepmimo_2(tmp_path, figures, expected):
    lists = dict(CIR=("phase", "delay", "power"), DoD=("aod_az", "aod_el", "power"),
                 DoA=("aoa_az", "aoa_el", "power"))
    for kind, names in lists.items():
        numbers = [len(COUNTS)]
        for receiver, count in enumerate(COUNTS):
            numbers += [receiver + 1, count]
            for path in range(count):
                numbers += [path + 1, *(PATHS[name][receiver, path] for name in names)]
        save(tmp_path / f"O1_28.3.{kind}.mat", {f"{kind}_array_full": numbers})
    assert figures(tmp_path / "O1_28.3.DoD.mat") == expected(PATHS)
    save(tmp_path / "O1_28.3.DoA.mat", {"DoA_array_full": numbers[:-1]})
    assert "differ in length" in refusal(tmp_path / "O1_28.3.CIR.mat")


def test_deepmimo_3(tmp_path, figures, expected):
    rows = "phase", "delay", "power", "aoa_az", "aoa_el", "aod_az", "aod_el"
    channels = np.empty(len(COUNTS), object)
    for receiver, count in enumerate(COUNTS):
        paths = [PATHS[name][receiver, :count] for name in rows] + [np.zeros(count)]
        channels[receiver] = {"p": np.array(paths, np.float32)}
    path = save(tmp_path / "BS1_UE_0-3.mat", {"channels": channels, "rx_locs": np.zeros((3, 5))})
    assert figures(path) == expected(PATHS)
    assert "up to about 4000 receivers" in refusal(save(path, {"channels": channels.repeat(1400)}))


def test_another_tracers_folder_is_refused_with_what_to_give(tmp_path):
    (tmp_path / "Tx0Rx1.txt").write_text("0\n")
    assert "give one file, such as qdOutput.json" in refusal(tmp_path)
