"""Nothing personal is in the folder that people pass on, or in what the command prints."""

import csv
import json
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pytest

import wand_jax as wj
from tests.constructed import certain
from wand_jax.cli import main
from wand_jax.model.prior import prior_for

FAULTS = Path(__file__).parents[1] / "faults"


def unpacked(path):
    """Its bytes, and those of all that is compressed in it."""
    parts = [path.read_bytes()]
    if path.suffix == ".nc":
        with h5py.File(path) as file:
            items = []
            file.visititems(lambda _, item: items.append(item))
            parts += [item[...].tobytes() for item in items if isinstance(item, h5py.Dataset)]
    if path.suffix == ".xlsx":
        with zipfile.ZipFile(path) as archive:
            parts += map(archive.read, archive.namelist())
    return b"".join(parts)


@pytest.mark.parametrize(
    ("name", "num_headers", "columns"),
    [("personal_columns", 3, [1, 3, 4, 5, 6, -1]), ("two_comments", 1, [-1])],
)
def test_no_personal_value_is_saved_or_shown(
    name, num_headers, columns, tmp_path, monkeypatch, capsys
):
    def fit(args, rankings, prior):
        group = (np.asarray(rankings.ordering)[:, 0] > 2).astype(int)
        skill = np.exp([-np.arange(6), np.arange(6)])
        return certain(rankings, prior_for(rankings, wj.WANDPrior(p_informative=0.9)), group, skill)

    monkeypatch.setattr("wand_jax.cli.sampling.fit", fit)
    assert main(["fit", str(FAULTS / f"{name}.csv"), "--json", "--out", str(tmp_path)]) == 0
    out, err = capsys.readouterr()
    content = (out + err).encode() + b"".join(map(unpacked, tmp_path.iterdir()))

    with (FAULTS / f"{name}.csv").open(encoding="utf-8") as file:
        rows = list(csv.reader(file))[num_headers:]
    secrets = {row[column] for row in rows for column in columns if len(row[column]) > 6}
    assert len(secrets) >= 2 and b'"entities": ["tea"' in unpacked(tmp_path / "posterior.nc")
    assert [secret for secret in secrets if secret.encode() in content] == []
    assert len(json.loads(out)["left_out"]) >= len(columns)
