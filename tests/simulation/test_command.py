"""`beamtrain simulate` and `figures` as users run them, and the Python function beside them."""

import csv
import json
import subprocess

import numpy as np
import pytest
from gnuradio.beamtrain import codebooks
from gnuradio.beamtrain.simulation import simulate, to_results

SMALL = ["--bs-antennas", "16", "--ue-antennas", "4", "--trials", "20", "--threads", "1"]


def run(*words, status=0):
    done = subprocess.run(["beamtrain", *map(str, words)], capture_output=True, text=True)
    assert done.returncode == status, done.stderr
    assert done.stderr.count("\n") == (status != 0)
    return done.stderr if status else done.stdout


def model(bs, ue, users, snr_db, trials):
    """The paper's Algorithm 2 on its own matrices, with y = w^H H f. Returns the success."""
    random = np.random.default_rng(1)

    def noise(*shape):
        return (random.normal(size=shape) + 1j * random.normal(size=shape)) / np.sqrt(2)

    def steer(antennas, theta):
        return np.exp(1j * np.pi * np.multiply.outer(theta, range(antennas))) / np.sqrt(antennas)

    beams = steer(bs, -1 + (2 * np.arange(bs) + 1) / bs)
    phased = beams * np.exp(1j * np.pi * np.arange(1, bs + 1) * (1 / bs - 1))[:, None]
    ue_layers = [codebooks.layer("amcf", ue, layer) for layer in range(1, ue.bit_length())]
    everyone, found = np.arange(users), 0
    for _ in range(trials):
        gains = noise(users, 3) * np.sqrt(np.array([1, 0.01, 0.01]) * bs * ue / 3)
        aod, aoa = np.cos(random.uniform(0, 2 * np.pi, (2, users, 3)))
        channels = np.einsum("kl,klm,kln->kmn", gains, steer(ue, aoa), steer(bs, aod).conj())
        bs_cells, ue_cells = np.zeros((2, users), int)
        for layer in range(1, bs.bit_length()):
            halves = 2 * bs_cells[:, None] + [0, 1]
            if bs >> layer == 1:
                f = beams[halves]
            else:
                masks = np.array([np.isin(np.arange(bs) // (bs >> layer), h) for h in halves.T])
                f = np.tile(masks @ phased / np.sqrt(masks.sum(1))[:, None], (users, 1, 1))
            descends = layer <= len(ue_layers)
            tried = 2 * ue_cells[:, None] + [0, 1] if descends else ue_cells[:, None]
            w = ue_layers[layer - 1 if descends else -1][tried]
            y = np.einsum("kjm,kmn,kin->kij", w.conj(), channels, f) * 10 ** (snr_db / 20)
            best = np.abs(y + noise(*y.shape)).reshape(users, -1).argmax(1)
            bs_cells = halves[everyone, best // tried.shape[1]]
            ue_cells = tried[everyone, best % tried.shape[1]]
        found += np.sum(
            (bs_cells == (aod[:, 0] + 1) * bs // 2) & (ue_cells == (aoa[:, 0] + 1) * ue // 2)
        )
    return found / (trials * users)


@pytest.mark.parametrize("bs, ue, users, snr", [(32, 8, 4, 5), (64, 4, 12, 12), (8, 2, 6, 20)])
def test_success_matches_a_numpy_model_at_other_sizes(bs, ue, users, snr):
    ours = simulate(snr=snr, bs_antennas=bs, ue_antennas=ue, users=users, trials=4000, threads=1)
    assert ours["success"][0] == pytest.approx(model(bs, ue, users, snr, 5000 // users), abs=0.025)


def test_json_csv_and_python_give_the_same_numbers():
    flags = [
        *SMALL,
        "--scheme",
        "split,tdma",
        "--snr=-5:7.5:10,3",
        "--seed",
        7,
        "--users",
        3,
        "--bs-design",
        "hybrid",
        "--ue-design",
        "joint",
        "--bits",
        3,
        "--chains",
        2,
        "--first-layer",
        2,
        "--steps",
        "2-4",
        "--measured",
        "--water-filling",
    ]
    ours = simulate(
        ["split", "tdma"],
        [-5, 2.5, 10, 3],
        bs_antennas=16,
        ue_antennas=4,
        trials=20,
        seed=7,
        users=3,
        bs_design="hybrid",
        ue_design="joint",
        bits=3,
        chains=2,
        first_layer=2,
        steps=range(2, 5),
        measured=True,
        water_filling=True,
    )
    lines = [json.loads(line) for line in run("simulate", *flags, "--json").splitlines()]
    rows = list(csv.DictReader(run("simulate", *flags, "--csv").splitlines()))
    assert list(ours["scheme"]) == [row["scheme"] for row in rows] == ["split"] * 4 + ["tdma"] * 4
    for name in ours.dtype.names[1:]:
        np.testing.assert_allclose(to_results(lines)[name], ours[name], rtol=1e-9)
        np.testing.assert_allclose([float(row[name] or "nan") for row in rows], ours[name], 1e-9)


def test_a_users_codebook_is_trained_with(tmp_path):
    book = codebooks.hierarchy("amcf", 16)
    codebooks.save(tmp_path / "right.npy", book)
    codebooks.save(tmp_path / "swapped.npy", book[[1, 0, *range(2, len(book))]])
    plain, right, swapped = (
        simulate(snr=20, trials=100, ue_codebook=path)["success"][0]
        for path in (None, tmp_path / "right.npy", tmp_path / "swapped.npy")
    )
    assert right == pytest.approx(plain, abs=0.005) and plain > 0.8 and swapped < 0.1


@pytest.mark.parametrize(
    "flags, words",
    [
        (["--snr", "0,,5"], "not a list"),
        (["--snr", "5:-1:9"], "not a list"),
        (["--snr", "0:0:9"], "more than 256"),
        (["--snr", "1:2"], "not a list"),
        (["--steps", "9-2"], "rising range"),
        (["--steps", "x"], "rising range"),
        (["--json", "--csv"], "cannot both"),
        (["--plot", "x.doc"], "must end in .png"),
        (["--plot", "no/such/folder.png"], "No such file"),
        (["--bs-antennas", 48], "power of two"),
    ],
)
def test_bad_flags_are_refused(flags, words):
    assert words in run("simulate", *flags, status=2)


def test_python_raises_for_bad_settings_and_can_be_stopped():
    for settings in (
        {"trials": -1},
        {"users": 2.5},
        {"scheme": "best"},
        {"snr": []},
        {"steps": range(0)},
        {"bs_antennas": 48},
    ):
        with pytest.raises(ValueError):
            simulate(**settings)
    with pytest.raises(ZeroDivisionError):
        simulate(trials=10**9, progress=lambda done: 1 / 0)


def test_a_plot_replaces_a_file_only_by_force(tmp_path):
    plot = tmp_path / "plot.png"
    plot.write_text("mine")
    assert "--force" in run("simulate", *SMALL, "--plot", plot, status=2)
    assert plot.read_text() == "mine"
    assert "simultaneous" in run("simulate", *SMALL, "--plot", plot, "--force")
    assert plot.read_bytes().startswith(b"\x89PNG")


def test_figures_are_drawn_and_the_overheads_are_the_papers(tmp_path):
    written = run("figures", "--output", tmp_path / "paper", "--trials", 2).splitlines()
    assert sorted(written) == sorted(map(str, (tmp_path / "paper").iterdir()))
    assert sum(name.endswith(".png") for name in written) == 4
    rows = list(csv.DictReader((tmp_path / "paper/paper-overhead.csv").read_text().splitlines()))
    assert [row["slots"] for row in rows[:4] if row["paper_slots"]] == ["36", "176", "2048"]
    for row in rows:
        if row["scheme"] != "split":
            assert (row["slots"], row["feedbacks"]) == (row["paper_slots"], row["paper_feedbacks"])
    assert "--force" in run("figures", "--output", tmp_path / "paper", status=2)


@pytest.mark.parametrize(
    "schemes, flag, deaf",
    [
        ("tdma,sweep", "--air-time=2", "tdma,sweep"),
        ("sweep,refined", "--air-time=2", "sweep"),
        ("probe,simultaneous", "--ue-design=ejoint", "probe"),
        ("split,refined", "--chains=2", "refined"),
        ("refined", "--layers-per-round=2", None),
    ],
)
def test_a_flag_that_a_scheme_ignores_is_named(schemes, flag, deaf):
    words = ["beamtrain", "simulate", *SMALL, "--scheme", schemes, flag]
    said = subprocess.run(words, capture_output=True, text=True, check=True).stderr
    warning = f"warning: {flag.split('=')[0]} means nothing to {deaf}, and is ignored there\n"
    assert said == (warning if deaf else "")
