"""Every layout against the plain formula."""

import itertools
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import wand_jax as wj
from tests.constructed import probability
from tests.likelihood.forced import LAYOUTS, force
from wand_jax.likelihood.layouts import lay_out, rounded_up
from wand_jax.likelihood.lists import Lists
from wand_jax.likelihood.reference import own_log_likelihood
from wand_jax.likelihood.tables import Tables

pytestmark = pytest.mark.usefixtures("compiles_quickly")

DATA = {
    "repeats": wj.simulate(
        12, 9, num_ranked=[1, 2, 5, 9] * 3, num_considered=[4, 2, 9, 9] * 3, rankings_per_ranker=15
    ).rankings,
    "equal ballots": wj.simulate(40, 3, num_ranked=[1, 3] * 20).rankings,
    "many entities": wj.Rankings.from_orderings(
        [[599, 0, 1], [5], [128, 127, 255, 256], [7, 8], [298, 3], [40, 41, 42]],
        entities=range(600),
        unranked="below",
        considered=[None, None, None, [7, 8], [298, 3, 200, 0], None],
        rankers=[0, 1, 2, 2, 3, 4],
    ),
    "ties": wj.Rankings.from_orderings(
        [[3, 0, 1, 2, 4], [2], [[0, 4], 1], [4, [0, 1, 2]], [[1, 3]], [0, 1, [2, 3, 4]], [2, 0]],
        entities=range(5),
        unranked="below",
        considered=[None, None, None, None, [1, 3], None, [0, 2, 4]],
        rankers=["a", "b", "a", "c", "d", "b", "e"],
    ),
    "only last ties": wj.Rankings.from_orderings(
        [[[0, 1]], [0, [1, 2]], [2, 1, 0], [3, 1, [0, 2]]], unranked="unseen"
    ),
}
every_kind = pytest.mark.parametrize("rankings", DATA.values(), ids=DATA)


@pytest.fixture(params=LAYOUTS)
def layout(request, monkeypatch):
    force(monkeypatch, request.param)
    return Lists if request.param == "lists" else Tables


def skills(rankings):
    """The second and third are spread far past the range of float32, and the last is flat."""
    spread = np.array([[1.0], [40.0], [100.0], [0.0]])
    return np.random.default_rng(0).normal(size=(4, rankings.num_entities)) * spread


@jax.jit
def plain(rankings, log_skill):
    groups = np.repeat(np.arange(len(log_skill))[:, None], rankings.num_rankers, axis=1)
    return jax.vmap(partial(own_log_likelihood, rankings, log_skill))(groups).T


def assert_close(found, expected):
    np.testing.assert_allclose(found, expected, rtol=1e-4, atol=1e-3)


@every_kind
def test_likelihoods_in_numpy_with_and_without_padding(rankings, layout):
    log_skill, size = skills(rankings), rankings.num_rankers
    expected = plain(rankings, log_skill)
    for room in (int, rounded_up):
        likelihood = lay_out(rankings, room=room)
        assert isinstance(likelihood, layout)
        found = likelihood.by_slot(log_skill)
        assert isinstance(found, np.ndarray) and len(found) == room(size)
        assert_close(found[:size], expected)
        assert_close(likelihood.log_random[likelihood.ballot[:size]], expected[:, 3])


@pytest.mark.parametrize("name", ["repeats", "many entities", "ties"])
def test_likelihoods_and_gradients_in_jax(name, layout):
    rankings = DATA[name]
    likelihood, log_skill = lay_out(rankings, room=rounded_up), skills(rankings)

    def both(function, data):
        values, pull_back = jax.vjp(lambda s: function(data, s)[: rankings.num_rankers], log_skill)
        return values, pull_back(jnp.ones_like(values))[0][np.array([0, 3])]

    found = jax.jit(partial(both, layout.by_slot))(likelihood)
    jax.tree.map(assert_close, found, jax.jit(partial(both, plain))(rankings))


@pytest.mark.parametrize("name", ["many entities", "ties"])
def test_traced_rankings_are_laid_out_too(name):
    rankings = DATA[name]
    found = jax.jit(lambda r, s: lay_out(r).by_slot(s))(rankings, skills(rankings))
    assert_close(found, plain(rankings, skills(rankings)))


@pytest.mark.parametrize("name", ["repeats", "many entities"])
def test_a_tally_holds_its_members_likelihood_and_gradient(name, layout):
    rankings, log_skill = DATA[name], skills(DATA[name])[:3]
    likelihood, size = lay_out(rankings, room=rounded_up), rankings.num_rankers
    slot = np.where(np.arange(len(likelihood.ballot)) < size, np.arange(64) % 4, 3)
    weight = np.linspace(0.5, 2, 64)

    def of_members(log_skill):
        own = own_log_likelihood(rankings, log_skill, slot[:size] % 3) * weight[:size]
        return own.sum(where=slot[:size] < 3)

    @jax.jit
    def from_tally(likelihood, log_skill):
        choices = likelihood.choices(None, log_skill, jnp.array(slot), jnp.array(weight))
        log_total = choices.log_totals(log_skill)
        log_exposure = choices.log_exposure(jnp.log(choices.visits) - log_total)
        value = jnp.sum(choices.wins * log_skill) - jnp.sum(choices.visits * log_total)
        return value, choices.wins - jnp.exp(log_skill + log_exposure)

    expected = jax.jit(jax.value_and_grad(of_members))(log_skill)
    jax.tree.map(
        partial(np.testing.assert_allclose, rtol=1e-4, atol=1e-2),
        from_tally(likelihood, log_skill),
        expected,
    )


def test_a_top_list_in_the_reverse_model_sums_over_the_orders_below_it(layout):
    skill = np.array([5.0, 1.0, 2.0, 0.5])
    top = wj.Rankings.from_orderings([[2]], entities=range(4), unranked="below")
    found = lay_out(top, wj.WANDPrior(reverse=True)).by_slot(-np.log(skill[None]))
    exact = sum(probability([*rest, 2], 1 / skill) for rest in itertools.permutations([0, 1, 3]))
    assert np.exp(found[0, 0]) == pytest.approx(exact, rel=1e-5)


@pytest.mark.parametrize(
    ("design", "expected"),
    [
        (dict(num_rankers=3000, entities=8), Tables),
        (dict(num_rankers=100, entities=60, num_considered=2, rankings_per_ranker=50), Tables),
        (dict(num_rankers=300, entities=50), Lists),
        (dict(num_rankers=1000, entities=500, num_ranked=5), Lists),
    ],
)
def test_data_that_repeat_themselves_get_tables(design, expected):
    assert isinstance(lay_out(wj.simulate(**design).rankings), expected)


def test_data_of_about_the_same_size_get_the_same_shapes():
    surveys = [wj.simulate(size, 7, seed=size).rankings for size in (44, 50, 61)]
    shapes = [jax.tree.map(np.shape, lay_out(r, room=rounded_up)) for r in surveys]
    assert shapes[0] == shapes[1] == shapes[2]
