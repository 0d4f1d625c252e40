import itertools
import math

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
import pytest
from numpyro.infer import MCMC, NUTS, SVI, Predictive, Trace_ELBO, autoguide, log_likelihood
from scipy import special, stats

from tests.enumeration import ranking_probability
from wand_jax import PlackettLuce, WeightedPlackettLuce

pytestmark = pytest.mark.usefixtures("compiles_quickly")

KEY = jax.random.key(0)
SKILL = np.array([0.5, 3.0, 1.0, 0.1, 2.0])
SOME = np.array([True, False, True, True, True])
TYPES = {
    "complete": {},
    "partial": {"considered": SOME},
    "top-M": {"num_ranked": 2},
    "top-M partial": {"considered": SOME, "num_ranked": np.array(2)},
    "pair": {"considered": np.arange(5) < 2},
    "reverse": {"reverse": True},
}
kinds = pytest.mark.parametrize("options", TYPES.values(), ids=TYPES)


def outcomes(options, length):
    pool = np.flatnonzero(options.get("considered", np.ones(5)))
    placed = int(options.get("num_ranked", len(pool)))
    return np.array(
        [[*order] + [-1] * (length - placed) for order in itertools.permutations(pool, placed)]
    )


@kinds
def test_probabilities_sum_to_one_and_match_the_draws(options, strict_ranks):
    for law in (PlackettLuce(SKILL, **options), WeightedPlackettLuce(SKILL, 0.7, **options)):
        values = outcomes(options, law.event_shape[0])
        probability = np.exp(np.asarray(law.log_prob(values), float))
        assert probability.sum() == pytest.approx(1, abs=1e-5)

        draws = np.asarray(law.sample(KEY, (200_000,)))
        code = 6 ** np.arange(draws.shape[1])
        counts = np.bincount((draws + 1) @ code, minlength=6**5)[(values + 1) @ code]
        assert counts.sum() == len(draws)
        assert stats.chisquare(counts, probability / probability.sum() * len(draws)).pvalue > 1e-4


@kinds
def test_extreme_skills_give_finite_values_and_gradients(options):
    skill = jnp.array([1e-12, 1e12, 1.0, 1e-12, 1e6])
    values = outcomes(options, PlackettLuce(skill, **options).event_shape[0])

    def log_probs(skill, p):
        return WeightedPlackettLuce(skill, p, **options).log_prob(values)

    for p in (1.0, 0.5, 0.0):
        assert np.isfinite(log_probs(skill, p)).all()
        assert special.logsumexp(log_probs(skill, p)) == pytest.approx(0, abs=1e-4)
    gradient = jax.jit(jax.grad(lambda s, p: log_probs(s, p).mean(), argnums=(0, 1)))
    assert all(np.isfinite(part).all() for p in (1.0, 0.5, 0.0) for part in gradient(skill, p))


def test_gradients_match_finite_differences(float64):
    from jax.test_util import check_grads

    def log_prob(log_skill, p):
        tied = np.array([False, True, False])
        law = WeightedPlackettLuce(None, p, log_skill=log_skill, num_ranked=3, tied=tied)
        return law.log_prob(np.array([4, 0, 2]))

    check_grads(jax.jit(log_prob), (jnp.log(SKILL), jnp.array(0.6)), order=2)


@pytest.mark.parametrize(
    ("ordering", "unranked"),
    [([3, 1, 0], [2]), ([[0, 3, 4], 1, 2], []), ([[0, 1], [2, 3]], [4]), ([1, [0, 2, 3, 4]], [])],
)
def test_ties_sum_over_their_strict_orders(ordering, unranked, float64):
    skill = np.stack([SKILL, SKILL**12, np.ones(5)])
    blocks = [np.atleast_1d(block) for block in ordering]
    value = np.concatenate(blocks)
    options = {
        "considered": np.isin(range(5), [*value, *unranked]),
        "num_ranked": len(value),
        "tied": np.concatenate([np.arange(len(block)) > 0 for block in blocks]),
    }
    expected = ranking_probability(skill, ordering, unranked)
    np.testing.assert_allclose(
        np.exp(PlackettLuce(skill, **options).log_prob(value)), expected, rtol=1e-8
    )
    mixed = WeightedPlackettLuce(SKILL, 0.25, **options).log_prob(value)
    np.testing.assert_allclose(np.exp(mixed), expected @ [0.25, 0, 0.75], rtol=1e-8)


@pytest.mark.parametrize("skill", [1e-4, 1.0, 1e3])
def test_a_tie_of_sixty_matches_its_closed_form(skill, float64):
    law = PlackettLuce(np.append(np.full(60, skill), 1.0), num_ranked=60, tied=np.arange(60) > 0)
    expected = sum(math.log(left * skill / (left * skill + 1)) for left in range(1, 61))
    assert law.log_prob(np.arange(60)) == pytest.approx(expected, abs=1e-7)


def test_parameters_broadcast():
    law = WeightedPlackettLuce(
        np.ones((3, 1, 5)) * SKILL, np.array([0.2, 1.0]), num_ranked=np.array([1, 4])
    )
    assert (law.batch_shape, law.event_shape) == ((3, 2), (5,))
    draws = law.sample(KEY, (7,))
    np.testing.assert_array_equal((draws >= 0).sum(-1), np.broadcast_to([1, 4], (7, 3, 2)))
    alone = float(WeightedPlackettLuce(SKILL, 0.2).log_prob(draws[4, 2, 0]))
    assert law.log_prob(draws)[4, 2, 0] == pytest.approx(alone, rel=1e-5)


def test_impossible_values():
    values = np.array([[0, 2, -1], [0, 0, 2], [0, -1, 2], [-2, 0, 2]])
    assert PlackettLuce.support(values).tolist() == [True, False, False, False]
    law = PlackettLuce(SKILL, considered=SOME, num_ranked=2)
    assert np.isneginf(law.log_prob(np.array([[0, 1], [0, 5]]))).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "either skill or log_skill"),
        ({"skill": [1.0, -1.0]}, "must be positive"),
        ({"skill": SKILL, "num_ranked": 6}, "from 1 to 5"),
        ({"skill": SKILL, "considered": [0, 2]}, "5 flags"),
        ({"skill": SKILL, "reverse": True, "num_ranked": 2}, "complete rankings"),
    ],
)
def test_bad_parameters_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        PlackettLuce(**options)


def test_mixtures_plates_masks_and_prediction():
    skills, shares = np.stack([SKILL, SKILL[::-1]]), np.array([0.3, 0.7])
    seen = np.array([True, False, True])

    def model(orderings=None):
        p = numpyro.sample("p", dist.Uniform())
        mixture = dist.MixtureSameFamily(dist.Categorical(shares), WeightedPlackettLuce(skills, p))
        with numpyro.plate("rankers", 3), numpyro.handlers.mask(mask=seen):
            numpyro.sample("orderings", mixture, obs=orderings)

    drawn = Predictive(model, num_samples=4)(KEY)["orderings"]
    np.testing.assert_array_equal(np.sort(drawn), np.broadcast_to(range(5), (4, 3, 5)))
    found = log_likelihood(model, {"p": jnp.ones(1)}, drawn[0])["orderings"][0]
    expected = [np.log(ranking_probability(skills, row, []) @ shares) for row in drawn[0].tolist()]
    np.testing.assert_allclose(found, np.where(seen, expected, 0), rtol=1e-5)


@pytest.mark.slow
def test_nuts_and_svi_find_a_known_posterior():
    """With two entities and a flat prior, the first one's share is Beta(1 + wins, 1 + losses)."""
    orderings, exact = np.array([[0, 1]] * 30 + [[1, 0]] * 10), stats.beta(31, 11)

    def model():
        skill = numpyro.sample("skill", dist.Dirichlet(jnp.ones(2)))
        with numpyro.plate("rankers", 40):
            numpyro.sample("orderings", PlackettLuce(skill), obs=orderings)

    mcmc = MCMC(NUTS(model), num_warmup=300, num_samples=4000, progress_bar=False)
    mcmc.run(KEY)
    share = np.asarray(mcmc.get_samples()["skill"][:, 0])
    error = exact.std() / np.sqrt(numpyro.diagnostics.effective_sample_size(share[None]))
    assert abs(share.mean() - exact.mean()) < 5 * error

    guide = autoguide.AutoDelta(model)
    svi = SVI(model, guide, numpyro.optim.Adam(0.02), Trace_ELBO())
    mode = guide.median(svi.run(KEY, 1000, progress_bar=False).params)["skill"]
    np.testing.assert_allclose(mode, [0.75, 0.25], atol=1e-3)
