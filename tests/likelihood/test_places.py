"""The likelihood with a ranker level, against the plain formulas of the enumeration."""

import dataclasses

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpyro.infer.util import log_likelihood

import wand_jax as wj
from tests.enumeration import problem, ranking_probability
from tests.support import papers, rankings_of
from wand_jax.likelihood.layouts import lay_out, lay_out_pooled, rounded_up

pytestmark = pytest.mark.usefixtures("compiles_quickly")

PAIRS = [([0, 1], []), ([[0, 1]], []), ([3], [2]), ([[1, 3]], []), ([2, 0], [])]
DATA = {
    "mixed": problem(4, PAIRS[:3], [([0], [1, 2, 3]), PAIRS[3]], [([[0, 3], 1], []), PAIRS[4]]),
    "one each": problem(4, *([pair] for pair in PAIRS * 2)),
    "two entities": problem(2, [([1], [0]), ([[0, 1]], [])], [([0, 1], [])]),
    "winners only": problem(3, [([1], [0]), ([2], [1])], [([0], [1, 2])]),
    "ties of each size": problem(
        6, [([[0, 1], [2, 3, 4], 5], [])], [([5, [0, 1, 2, 3]], [4]), ([[1, 2]], [0])]
    ),
    "a large tie": problem(6, [([[0, 1, 2, 3, 4], 5], [])], [([[1, 2], 0], [])]),
}


class Case:
    """Rankings with a side and a column, and any values for all that bears on them."""

    def __init__(self, data, seed=0):
        rng, size = np.random.default_rng(seed), data["num_entities"]
        self.rows = [(i, row) for i, rows in enumerate(data["rankers"]) for row in rows]
        considered = [[*np.hstack(row["ordering"]), *row["unranked"]] for _, row in self.rows]
        self.shown = [rng.permutation(entities).tolist() for entities in considered]
        self.length = rng.uniform(1, 9, (len(self.rows), size))
        self.rankings = wj.Rankings.from_orderings(
            [row["ordering"] for _, row in self.rows],
            entities=range(size),
            considered=considered,
            rankers=[ranker for ranker, _ in self.rows],
            shown=self.shown,
            entity_attributes={"len": self.length},
        )
        level = dict(ties="close", personal=True, effects=["side", "log(len)"])
        self.prior = papers(max_groups=3, offset=rng.normal(size=self.length.shape), **level)
        self.log_skill = rng.normal(size=(3, size)) * [[1], [3], [0]]
        self.habit, self.departure = (rng.normal(size=(len(data["rankers"]), n)) for n in (3, size))

    def formula(self, informative=True):
        """By ranker and slot."""
        total = np.zeros((len(self.habit), 3))
        for number, (ranker, row) in enumerate(self.rows):
            side, length, tie = self.habit[ranker]
            logs = informative * (self.log_skill + self.departure[ranker])
            logs += length * np.log(self.length[number]) + self.prior.offset[number]
            logs[:, self.shown[number][0]] += side
            total[ranker] += np.log(ranking_probability(np.exp(logs), **row, theta=1 + np.exp(tie)))
        return total

    def laid_out(self, rankings=None, room=int):
        spare = (0, room(len(self.habit)) - len(self.habit)), (0, 0)
        likelihood = lay_out(rankings or self.rankings, self.prior, room)
        return likelihood.given(np.pad(self.habit, spare), np.pad(self.departure, spare))


@pytest.mark.parametrize("name", DATA)
@pytest.mark.parametrize("room", [int, rounded_up])
def test_every_term_is_where_the_formula_has_it(name, room):
    case = Case(DATA[name])
    likelihood, size, expected = case.laid_out(room=room), len(case.habit), case.formula()
    np.testing.assert_allclose(likelihood.by_slot(case.log_skill)[:size], expected, 1e-5)
    own = likelihood.own(case.log_skill, np.ones((room(size), 1), int))
    np.testing.assert_allclose(own[:size, 0], expected[:, 1], 1e-5)
    np.testing.assert_allclose(likelihood.log_random[:size], case.formula(False)[:, 0], 1e-5)


@pytest.mark.parametrize("name", ["mixed", "two entities"])
def test_traced_rankings_and_the_model_agree_with_it(name):
    case = Case(DATA[name])
    rankings, ranker = case.rankings, np.arange(len(case.habit))
    sites = {
        "group": ranker % 2,
        "informative": ranker > 0,
        "log_skill": case.log_skill,
        "tier": np.tile(np.arange(rankings.num_entities), (3, 1)),
        "gamma": np.ones(3),
        "effect_mean": np.zeros(2),
        "habit_sd": np.ones(3),
        "habit": case.habit,
        "departure": case.departure,
    } | dict.fromkeys(("alpha", "tie_parameter", "spread"), 2.0)

    @jax.jit
    def both(rankings):
        by_site = log_likelihood(wj.wand_model, sites, rankings, case.prior, batch_ndims=0)
        laid_out = jax.tree.map(jnp.asarray, case.laid_out(rankings))
        return laid_out.by_slot(jnp.array(case.log_skill)), sum(by_site.values())

    by_slot, by_row = both(rankings)
    np.testing.assert_allclose(by_slot, case.formula(), 1e-4)
    own = np.where(ranker > 0, case.formula()[ranker, ranker % 2], case.formula(False)[:, 0])
    np.testing.assert_allclose(np.bincount(rankings.ranker, by_row), own, 1e-4)


def test_the_slopes_are_those_of_the_likelihood():
    case = Case(DATA["mixed"])
    places = dataclasses.replace(case.laid_out().places, ties=None)
    at = places.at_places(case.departure[..., None]), case.habit[..., None]
    slopes, step = places.slopes(*at), 1e-4
    for cell in np.ndindex(at[0].shape):
        nudge = np.zeros_like(at[0])
        nudge[cell] = step
        low, middle, high = (places.by_row(at[0] + k * nudge, at[1]).sum() for k in (-1, 0, 1))
        assert slopes.place[cell] == pytest.approx((high - low) / (2 * step), abs=1e-6)
        assert slopes.curvature[cell] == pytest.approx(
            (2 * middle - low - high) / step**2, abs=1e-5
        )
    for term, nudge in enumerate(step * np.eye(3)[..., None]):
        low, high = (places.by_row(at[0], at[1] + k * nudge) for k in (-1, 1))
        np.testing.assert_allclose(slopes.habit[:, term], (high - low) / (2 * step), atol=1e-6)


def test_broken_ties_keep_their_covariates():
    case = Case(problem(3, [([[0, 1], 2], [])], [([0, 1, 2], [])]))
    likelihood = jax.device_put(case.laid_out())
    orders = jnp.array([[[0, 1, 2], [0, 1, 2]], [[1, 0, 2], [0, 1, 2]]])
    each = jax.jit(jax.vmap(lambda order: likelihood.in_order(order).by_slot(case.log_skill)))
    np.testing.assert_allclose(np.logaddexp(*each(orders)[:, 0]), case.formula()[0], 1e-5)


def test_pooled_rankers_have_the_likelihood_of_all():
    data = problem(4, *([pair] for pair in PAIRS * 4))
    prior = papers(ties="close", p_informative=1, max_groups=1)
    likelihood = lay_out_pooled(rankings_of(data), prior).given(np.log([[0.5]]), None)
    skill = np.array([[1.0, 2.0, 3.0, 4.0]])
    expected = sum(np.log(ranking_probability(skill, *pair, theta=1.5)) for pair in PAIRS)
    assert likelihood.places.count.tolist() == [4] * 7  # each tie has two rows
    np.testing.assert_allclose(likelihood.by_ballot(np.log(skill))[0], 4 * expected, 1e-6)
