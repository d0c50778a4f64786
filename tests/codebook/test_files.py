"""Codebook files as other programs write and read them, and `beamtrain codebook`."""

import csv
import io
import json
import subprocess

import numpy as np
import pytest
import scipy.io
from gnuradio.beamtrain import codebooks

ROWS = np.random.default_rng(1).normal(size=(6, 4, 2)) @ [1, 1j]
PAIRS = np.stack([ROWS.real, ROWS.imag], -1)
UNIT = ROWS / np.linalg.norm(ROWS, axis=1, keepdims=True)


def npy(array, version=None):
    file = io.BytesIO()
    np.lib.format.write_array(file, array, version)
    return file.getvalue()


def mat(compressed=False, **arrays):
    file = io.BytesIO()
    scipy.io.savemat(file, arrays, do_compression=compressed)
    return file.getvalue()


def npz(**arrays):
    file = io.BytesIO()
    np.savez_compressed(file, **arrays)
    return file.getvalue()


def savetxt(**options):
    file = io.BytesIO()
    np.savetxt(file, ROWS, **options)
    return file.getvalue()


def matrix(spell, separator=","):
    return "".join(separator.join(map(spell, row)) + "\r\n" for row in ROWS.tolist())


def elements(header, spell):
    return "\n".join([header] + [spell(*place, z) for place, z in np.ndenumerate(ROWS)])


def load(folder, content):
    path = folder / "codebook"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return codebooks.load(path)


FORMS = {
    "complex128": npy(ROWS),
    "big-endian, version 2": npy(ROWS.astype(">c8"), (2, 0)),
    "by columns, version 3": npy(np.asfortranarray(ROWS), (3, 0)),
    "pairs": npy(PAIRS.astype("f4")),
    "pairs by columns": npy(np.asfortranarray(PAIRS)),
    "MATLAB file": mat(beams=ROWS, carrier=60e9),
    "MATLAB struct": mat(True, lab={"W": ROWS, "angles": np.arange(6)}),
    "npz": npz(codebook=ROWS, angles=np.arange(6)),
    "npz of parts": npz(real=ROWS.real, imag=ROWS.imag),
    "C++ streams": matrix(lambda z: f"({z.real},{z.imag})", ";"),
    "tuples": matrix(lambda z: str((z.real, z.imag)), ", "),
    "JSON list": json.dumps(PAIRS.tolist(), indent=2).encode("utf-16"),
    "JSON text": json.dumps({"codewords": [list(map(str, row)) for row in ROWS.tolist()]}),
    "JSON objects": json.dumps([[{"re": z.real, "im": z.imag} for z in row] for row in ROWS]),
    "savetxt": savetxt(header="my beams"),
    "savetxt with commas": savetxt(delimiter=","),
    "MATLAB": matrix(lambda z: f"{z.real}{z.imag:+}i"),
    "MATLAB's display": matrix(lambda z: f"{z.real} {'+-'[z.imag < 0]} {abs(z.imag)}i", "  "),
    "pandas": "0,1,2,3\n" + matrix(str),
    "counted from 1": elements("Element,Codeword,Real,Imag",
                               lambda k, n, z: f"{n + 1},{k + 1},{z.real},{z.imag}"),
    "polar, with decimal commas": elements(
        "codeword;element;magnitude;Phase (deg)",
        lambda k, n, z: f"{k};{n};{abs(z)};{np.angle(z, deg=True)}".replace(".", ",")),
}


@pytest.mark.parametrize("form", FORMS)
def test_reads_what_people_save(tmp_path, form):
    assert np.allclose(load(tmp_path, FORMS[form]), UNIT, atol=1e-6)


def test_one_codeword_needs_no_number(tmp_path):
    text = "element,re,im\n" + "".join(f"{n},{z.real},{z.imag}\n" for n, z in enumerate(ROWS[0]))
    for content in text, mat(w=ROWS[0, :, None]):
        assert np.allclose(load(tmp_path, content), UNIT[:1], atol=1e-6)


FAULTS = {
    "is real": npy(ROWS.real),
    "not plain numbers|type": npy(np.array([{}], object)),
    "holds a, b; save": mat(a=ROWS, b=ROWS),
    "has 3 axes": npy(ROWS[None]),
    "ends after 23 of its 24": npy(ROWS)[:-1],
    "0 codewords": npy(ROWS[:0]),
    "1025 elements": npy(np.ones(1025, complex)),
    "codeword 1, element 0 is not a finite": npy(np.array([[1j], [np.nan]])),
    "codeword 0 is all zeros": "[[[0, 0]]]",
    "codeword 1 has 1 elements": "[[[1, 0], [1, 0]], [[1, 0]]]",
    "element 0 is not a pair": "[[1, 0], [0, 1]]",
    "version": '{"version": 2, "codewords": [[[1, 0]]]}',
    "line 1, column": '{"codewords": [[[1 0]]]}',
    "no header row": "1,0\n0,1\n",
    "line 3: codeword 0, element 0 is given twice": "codeword,element,re,im\n0,0,1,0\n0,0,1,0",
    "no row gives codeword 0, element 1": "codeword,element,re,im\n0,0,1,0\n0,2,1,0",
    "no column magnitude": "codeword,element,phase_deg\n0,0,90",
    "line 2 has 1 elements": "1+1j,1j\n1j\n",
    'line 1: "1x" is not': "1x,1j\n1j,1j\n",
    'line 1: "\\(1" is not': "(1;0);(0;1)\n",
    'line 1: "\uff081': "\uff081,0\uff09\n(1,0)\n",
    "empty": "\n",
}


@pytest.mark.parametrize("reason", FAULTS)
def test_faults_are_named(tmp_path, reason):
    with pytest.raises(ValueError, match=f"codebook: .*({reason})"):
        load(tmp_path, FAULTS[reason])


def test_other_programs_read_what_is_saved(tmp_path):
    for name in "a.npy", "a.json", "a.CSV":
        codebooks.save(tmp_path / name, ROWS)
    document = json.loads((tmp_path / "a.json").read_text())
    table = csv.DictReader((tmp_path / "a.CSV").read_text().splitlines())
    from_csv = np.reshape([complex(float(row["re"]), float(row["im"])) for row in table], (6, 4))
    assert document["version"] == 1
    for found in np.load(tmp_path / "a.npy"), np.array(document["codewords"]) @ [1, 1j], from_csv:
        assert np.array_equal(found.astype("c8"), ROWS.astype("c8"))
    with pytest.raises(ValueError, match="exists"):
        codebooks.save(tmp_path / "a.npy", UNIT)


def command(flags, folder=None):
    words = ["beamtrain", "codebook", *flags.split()]
    return subprocess.run(words, cwd=folder, capture_output=True, text=True)


def printed(flags, folder=None):
    return np.array(json.loads(command(flags + " --json", folder).stdout)["codewords"]) @ [1, 1j]


@pytest.mark.parametrize("antennas", [4, 8, 32])
def test_codewords_in_columns_are_turned(tmp_path, antennas):
    for rows in codebooks.dft(antennas), codebooks.hierarchy("ejoint", antennas):
        for content in npy(rows.T), mat(W=rows.T), npy(rows):
            (tmp_path / "a").write_bytes(content)
            found = printed(f"--file a --antennas {antennas}", tmp_path)
            assert np.allclose(found, rows, atol=1e-6)
    (tmp_path / "a").write_bytes(npy(np.roll(codebooks.dft(antennas), antennas // 2, 0)))
    assert "sort the rows" in command(f"--file a --antennas {antennas}", tmp_path).stderr


LOBES = [*range(32), *range(64, 96)]


@pytest.mark.parametrize("flags, expected", [
    ("--design amcf --antennas 33 --start -0.5 --width=0.5", [codebooks.amcf(33, -0.5, 0.5)]),
    ("--design ejoint --antennas 32 --layer 2", codebooks.layer("ejoint", 32, 2)),
    ("--design dft --antennas 32 --layer 5", codebooks.dft(32)),
    ("--design dft --antennas 5 --bits 2", codebooks.dft(5, bits=2)),
    ("--design dft --antennas 8 --layer 1", np.pad(codebooks.dft(2), [(0, 0), (0, 6)])),
    ("--design joint --antennas 8", codebooks.hierarchy("joint", 8)),
    ("--design multilobe --antennas 128 --beams 0-31,64-95", [codebooks.multilobe(128, LOBES)]),
    ("--design phase-only --antennas 9 --beams 7,0-1", [codebooks.phase_only(9, [0, 1, 7])]),
    ("--design hybrid --antennas 128 --beams 0-31,64-95 --chains 3 --bits 4",
     [codebooks.hybrid(128, LOBES, chains=3, bits=4).codeword]),
])
def test_the_command_prints_the_design(flags, expected):
    np.testing.assert_allclose(printed(flags), expected, atol=1e-7)


def test_the_table_describes_a_dft_beam():
    row = command("--design dft --antennas 16 --layer 4").stdout.splitlines()[-4].split()
    assert row[:3] == ["12", "4", "12"]
    expected = [np.degrees(np.arcsin(9 / 16)), 2.41 / 16, 10 * np.log10(16), 0]
    assert list(map(float, row[3:])) == pytest.approx(expected, rel=0.04)


def test_files_are_converted_drawn_and_never_replaced_unasked(tmp_path):
    designed = printed("--antennas 8 --output a.csv --plot a.png", tmp_path)
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    assert np.array_equal(printed("--file a.csv --antennas 8", tmp_path), designed)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for flags, reason in [("--output a.csv", "--force"), ("--output b.npy --plot a.png", "--force"),
                          ("--file a.csv --antennas 16", "14 codewords of 8 elements"),
                          ("--plot a.csv --force", "not supported"), ("--output b.txt", "end in")]:
        refusal = command(flags, tmp_path)
        assert refusal.returncode == 2 and reason in refusal.stderr
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
    command("--antennas 4 --output a.csv --force", tmp_path)
    assert codebooks.load(tmp_path / "a.csv").shape == (6, 4)


@pytest.mark.parametrize("flags, reason", [
    ("--start 0", "go together"),
    ("--start 0 --width 0", "range of theta"),
    ("--start 0 --width 1 --layer 1", "only one of"),
    ("--design joint --start 0 --width 1", "--design amcf"),
    ("--design joint --antennas 24 --layer 1", "power of two"),
    ("--layer 6", "layers 1 to 5"),
    ("--antennas 1025", "1 to 1024"),
    ("--beams 1", "--design multilobe"),
    ("--design hybrid --beams 0-32", "no beam 32"),
    ("--design hybrid --beams 5-2", "rising ranges"),
    ("--design hybrid --beams 1,", "rising ranges"),
    ("--chains 2", "--design hybrid"),
    ("--file a.csv --bits 2", "as they are"),
])
def test_impossible_requests_are_refused(flags, reason):
    refusal = command(flags)
    assert (refusal.returncode, refusal.stdout, refusal.stderr.count("\n")) == (2, "", 1)
    assert reason in refusal.stderr
