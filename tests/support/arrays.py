"""Arrays in NumPy, from the manual's conventions alone, and the files that describe them."""

import json

import numpy as np

SQUARE = {"rows": 4, "columns": 4}
STORED = {**SQUARE, "driver": "index", "stored_beams": 64}


def waves(azimuth_deg, elevation_deg, rows=4, columns=4, spacing=0.5):
    """What a path gives each element, numbered row by row from the top: directions x elements."""
    azimuth, elevation = np.radians(np.broadcast_arrays(azimuth_deg, elevation_deg))
    row, column = np.divmod(np.arange(rows * columns), columns)
    across = np.multiply.outer(np.cos(elevation) * np.sin(azimuth), column)
    up = np.multiply.outer(np.sin(elevation), rows - 1 - row)
    return np.exp(2j * np.pi * spacing * (across + up))


def scattered_directions(count, seed=1, widest_deg=75):
    """Azimuths and elevations on no grid, evenly over a cone."""
    random = np.random.default_rng(seed)
    ahead = random.uniform(np.cos(np.radians(widest_deg)), 1, count)
    aside = np.sqrt(1 - ahead**2) * np.exp(2j * np.pi * random.random(count))
    return np.degrees(np.arctan2(aside.real, ahead)), np.degrees(np.arcsin(aside.imag))


def write_patterns(path, azimuth_deg, elevation_deg, responses, port="element", phases=True):
    """responses is directions x ports."""
    count = responses.shape[1]
    columns = {
        "azimuth_deg": np.repeat(azimuth_deg, count),
        "elevation_deg": np.repeat(elevation_deg, count),
        port: np.tile(np.arange(count) + (port == "element"), len(responses)),
        "gain_db": 20 * np.log10(abs(responses).ravel() + 1e-9),
        **({"phase_deg": np.angle(responses, deg=True).ravel()} if phases else {}),
    }
    table = np.column_stack(list(columns.values()))
    np.savetxt(path, table, "%.7g", ",", header=",".join(columns), comments="")
    return str(path)


def write_testbed(path, bs, ue, users=4, **keys):
    path.write_text(json.dumps({"version": 2, "users": users, "bs": bs, "ue": ue, **keys}))
    return path


def weights_of(table):
    """From `beamtrain table --json`: beams x elements, of unit norm."""
    weights = np.array(
        [beam["magnitude"] * np.exp(1j * np.radians(beam["phase_deg"])) for beam in table["beams"]]
    )
    return weights / np.linalg.norm(weights, axis=1, keepdims=True)
