import dataclasses
import datetime
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray as xr
from numpyro.distributions import Beta

import wand_jax as wj
from tests.constructed import AWKWARD, CAMPS, KINDS, certain, planted, with_level
from wand_jax.draws import storage
from wand_jax.model.prior import LEARNED_SHAPE, as_in_paper


def reopened(posterior, tmp_path):
    posterior.save(tmp_path / "saved.nc")
    return wj.Posterior.load(tmp_path / "saved.nc")


@pytest.mark.parametrize("kind", KINDS)
def test_everything_comes_back(kind, tmp_path):
    posterior = planted(kind, AWKWARD)
    posterior.title = "緑茶"
    again = reopened(posterior, tmp_path)
    assert again.rankings.tree_flatten()[1] == posterior.rankings.tree_flatten()[1]
    assert (again.rankings, again.prior) == (posterior.rankings, posterior.prior)
    assert (again.seed, again.title, str(again)) == (7, "緑茶", str(posterior))
    xr.testing.assert_identical(again.draws, posterior.draws)
    xr.testing.assert_identical(again.monitor, posterior.monitor)


def test_names_attributes_counts_and_other_sites_come_back_as_they_were(tmp_path):
    entities = (1, "1", 2, "b", 10**20)
    rankings = wj.Rankings.from_orderings([entities] * 3, rankers=[7, "7", "x"], counts=[1, 1, 2])
    arrays, facts = rankings.tree_flatten()
    when = datetime.datetime(2020, 1, 2, 3), datetime.date(2020, 1, 2), datetime.timedelta(1), None
    attributes = (("age", (30, 1.5, None, 7)), ("when", when))
    rankings = wj.Rankings(arrays, dataclasses.replace(facts, attributes=attributes))
    prior = wj.WANDPrior(LEARNED_SHAPE, 2.0, (1, 2), [0.1, 0.2, 0.3, 1], max_groups=3)
    sites = {"model/beta": np.ones((40, 2)), "p_informative": np.full((40, 4), 0.25)}
    sites["skill_shape"] = np.linspace(0.5, 1, 40)
    posterior = certain(rankings, prior, 0, CAMPS, **sites)
    again = reopened(posterior, tmp_path)
    assert repr(again.rankings.tree_flatten()[1]) == repr(rankings.tree_flatten()[1])
    assert again.prior == as_in_paper(prior)
    xr.testing.assert_identical(again.draws, posterior.draws)


def test_the_ranker_level_comes_back_with_the_columns_that_it_uses(tmp_path):
    rng, shown = np.random.default_rng(0), [["a", "b"], ["b", "a"]] * 6
    columns = {
        "zip": rng.integers(10**4, 10**5, (12, 2)),
        "phone": rng.integers(10**9, size=(12, 2)),
    }
    rankings = wj.Rankings.from_orderings(
        shown[:5] + [[["a", "b"]]] * 7,
        rankers=list("xyz") * 4,
        shown=shown,
        entity_attributes=columns,
    )
    terms = ["side", "log(zip)", "tie"]
    prior = wj.WANDPrior(ties="close", personal=True, effects=terms[:2], offset=rng.random((12, 2)))
    posterior = with_level(rankings, prior, 0, [[2, 1]], 0.5, rng.normal(size=(3, 3)))
    again = reopened(posterior, tmp_path)
    assert again.prior == posterior.prior and str(again) == str(posterior)
    assert list(again.rankings.entity_attributes) == ["zip"] and again.rankings.left_out == (
        "phone",
    )
    xr.testing.assert_identical(again.draws, posterior.draws)
    xr.testing.assert_identical(
        again.log_likelihood(max_draws=2), posterior.log_likelihood(max_draws=2)
    )
    for data in again.to_arviz(max_draws=2), xr.load_datatree(tmp_path / "saved.nc"):
        assert data["draws"]["habit"]["term"].values.tolist() == terms
        assert data["posterior"]["effect_mean"]["effect"].values.tolist() == terms[:2]


def test_a_file_of_format_version_1_opens():
    posterior = wj.Posterior.load(Path(__file__).with_name("simulated_v1.nc"))
    assert posterior.title == "Simulated rankings"
    assert posterior.rankings.entities == ("tea", "coffee", "juice", "milk", "water")
    assert posterior.groups().tiers(1) == [["tea", "coffee"], ["juice", "milk"], ["water"]]
    assert posterior.rankings.has_ties


def test_a_file_of_format_version_2_opens_whole_and_is_saved_without_personal_columns(tmp_path):
    posterior = wj.Posterior.load(Path(__file__).with_name("simulated_v2.nc"))
    assert (posterior.title, posterior.seed) == ("Simulated rankings", 3)
    plain = {"ties": "unordered", "personal": False, "effects": []}
    assert posterior.prior == wj.WANDPrior(1.0, (1, 1), (3, 3), Beta(1, 1), 4, **plain)
    assert posterior.draws["log_skill"].sum() == pytest.approx(-354.823)
    assert posterior.monitor["log_likelihood"][0, 1] == pytest.approx(-52.878036)
    assert posterior.rankings.attributes["email"][17] == "r17@example.com"

    again = reopened(posterior, tmp_path)
    assert again.rankings.attributes == {"region": ("south", "north", "north") * 6}
    assert "email" in again.rankings.left_out
    xr.testing.assert_identical(again.monitor, posterior.monitor)


def test_all_of_a_run_comes_back(tmp_path):
    run = storage.load(Path(__file__).with_name("simulated_v2.nc"))[0]
    bands = ("chain", "draw", "band"), np.arange(4 * 20 * 32.0).reshape(4, 20, 32)
    own = ("chain", "draw", "β/γ_dim_0"), np.ones((4, 20, 2))
    monitor = run.monitor.assign({"band_group_size": bands, "β/γ": own}).assign_attrs(unprobed=1)
    run = run._replace(monitor=monitor, time_at_cap=0.25, chosen=("skill_shape", "p_informative"))
    storage.save(run, None, None, tmp_path / "saved.nc", overwrite=False)
    again = storage.load(tmp_path / "saved.nc")[0]
    xr.testing.assert_identical(again.monitor, monitor)
    assert again[4:] == run[4:]


def test_a_file_is_replaced_only_when_asked_and_only_by_a_whole_one(tmp_path, monkeypatch):
    path = tmp_path / "saved.nc"
    path.write_text("earlier")
    with pytest.raises(FileExistsError, match="overwrite=True"):
        planted().save(path)

    def disk_full(descriptor):
        raise OSError("No space left on device")

    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space"):
        patch.setattr("os.fsync", disk_full)
        planted().save(path, overwrite=True)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["earlier"]
    planted().save(path, overwrite=True)
    assert wj.Posterior.load(path).seed == 7


def cut_short(path):
    path.write_bytes(path.read_bytes()[:-500])


def flip_a_draw(path):
    with h5py.File(path) as file:
        offset = file["draws/log_skill"].id.get_chunk_info(0).byte_offset + 20
    content = bytearray(path.read_bytes())
    content[offset] ^= 0xFF
    path.write_bytes(content)


def make_newer(path):
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 99


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (cut_short, "damaged or cut short"),
        (flip_a_draw, "damaged or cut short"),
        (make_newer, "version 99.*newer wand-jax"),
        (lambda path: path.write_text("a,b\n1,2\n"), "not a posterior"),
        (lambda path: path.write_text(""), "not a posterior"),
        (lambda path: xr.Dataset({"x": 1}).to_netcdf(path, engine="h5netcdf"), "not a posterior"),
    ],
)
def test_a_bad_file_gets_a_plain_message(spoil, words, tmp_path):
    path = tmp_path / "saved.nc"
    planted().save(path)
    spoil(path)
    with pytest.raises(ValueError, match=words):
        wj.Posterior.load(path)
