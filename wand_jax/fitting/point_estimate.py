"""Maximum likelihood and MAP estimates of simpler models, with optax."""

import dataclasses
import warnings
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
import pandas as pd
from jaxtyping import Array, Float
from scipy.special import log_softmax

from wand_jax.arguments import whole_number
from wand_jax.data.rankings import Rankings
from wand_jax.draws.names import labels
from wand_jax.fitting.existence import check_maximum_exists
from wand_jax.interrupts import heeding_ctrl_c
from wand_jax.likelihood.interface import Likelihood
from wand_jax.likelihood.layouts import lay_out
from wand_jax.model.prior import FIRST_SLOTS, LEVEL_SCALE, Ties, WANDPrior, is_learned, prior_for
from wand_jax.posterior import ConvergenceWarning

_MAX_STEPS = 2000
_ENDLESS_THETA = 1e4
_GRADIENT_TOLERANCE = 1e-6  # times the square root of the number of rankers


@dataclasses.dataclass(frozen=True, eq=False)
class PointEstimate:
    """The result of `wand_jax.estimate`. Groups count from 1, largest first.

    Attributes:
        skill: groups by entities; each row sums to 1.
        group_shares: the mixture weights.
        membership: rankers by groups: the probability of each group.
        informative: each ranker's probability of not answering at random.
        log_likelihood: at the estimate, without the prior.
        tie_parameter: theta, under `ties="close"`.
    """

    skill: pd.DataFrame
    group_shares: pd.Series
    membership: pd.DataFrame
    informative: pd.Series
    log_likelihood: float
    tie_parameter: float | None = None
    _default_slots: int = dataclasses.field(default=FIRST_SLOTS, repr=False)

    def init_params(
        self, prior: WANDPrior | None = None, *, num_chains: int = 1, seed: int = 0
    ) -> dict[str, np.ndarray]:
        """Starts for `MCMC.run(..., init_params=)`, scattered around the estimate.

        R-hat only means something if chains start further apart than the posterior is wide. So
        each chain's log skills are moved by Normal(0, 0.5), and up to half of its rankers go to
        random slots, some of them new.
        """
        num_slots = (prior and prior.max_groups) or self._default_slots
        (num_groups, num_entities), num_rankers = self.skill.shape, len(self.membership)
        if num_slots < num_groups:
            raise ValueError(
                f"The estimate has {num_groups} groups, but max_groups is {num_slots}."
            )
        rng, num_chains = np.random.default_rng(seed), whole_number("num_chains", num_chains)

        log_skill = rng.normal(0, 0.5, (num_chains, num_slots, num_entities))
        log_skill[:, :num_groups] += np.log(self.skill.to_numpy() * num_entities)
        shape = num_chains, num_rankers
        cumulative = self.membership.to_numpy().cumsum(axis=1)[:, :-1]
        group = np.sum(cumulative < rng.random((*shape, 1)), axis=-1)
        used = rng.integers(num_groups, (num_groups + num_slots) // 2 + 1, (num_chains, 1))
        strays = rng.random(shape) < rng.uniform(0, 0.5, (num_chains, 1))
        starts = {
            "group": np.where(strays, rng.integers(0, used, shape), group),
            "tier": np.broadcast_to(np.arange(num_entities), log_skill.shape),
            "log_skill": log_skill,
        }
        return starts if num_chains > 1 else {name: value[0] for name, value in starts.items()}


class _Problem(NamedTuple):
    likelihood: Likelihood
    p_informative: Float[Array, " rankers"]
    skill_shape: float
    """0 for maximum likelihood."""


class _Parameters(NamedTuple):
    log_skill: Float[Array, "groups entities"]
    """Negated under the reverse model."""
    log_share: Float[Array, " groups"]
    log_excess: Float[Array, ""] | None
    """log(theta - 1), where ties mean "close"."""


def estimate(
    rankings: Rankings,
    *,
    num_groups: int = 1,
    p_informative: Any = 1.0,
    skill_shape: float | None = None,
    reverse: bool = False,
    seed: int = 0,
    restarts: int = 8,
    ties: Ties = "unordered",
) -> PointEstimate:
    """Fit a Plackett-Luce model, a weighted one or a finite mixture, by L-BFGS in float64.

    These models have no tiers, no spread and no effects, and a fixed number of groups.

    Args:
        rankings: the data.
        num_groups: the number of mixture components.
        p_informative: as in `WANDPrior`. Below 1, it gives the weighted model.
        skill_shape: None for maximum likelihood, which raises if there is no maximum. A number
            gives the mode of the log skills and log shares, under Gamma(skill_shape, 1) skills,
            uniform shares and the prior on theta. That mode always exists.
        reverse: as in `WANDPrior`.
        seed: for the random starts.
        restarts: how many starts to try, where there can be local maxima.
        ties: as in `WANDPrior`. "close" gives Rao and Kupper's model.

    >>> pairs = Rankings.from_orderings([["a", "b"], ["b", "a"]], counts=[3, 1])
    >>> estimate(pairs).skill.round(3).to_dict("list")
    {'a': [0.75], 'b': [0.25]}
    """
    shape = 1.0 if skill_shape is None else skill_shape
    plain: Any = {"reverse": reverse, "ties": ties, "personal": False, "effects": ()}
    prior = prior_for(rankings, WANDPrior(shape, p_informative=p_informative, **plain))
    if is_learned(prior.p_informative) or is_learned(prior.skill_shape):
        raise ValueError(
            "estimate needs numbers for p_informative and skill_shape. To learn them, use fit."
        )
    num_groups = whole_number("num_groups", num_groups)
    restarts = whole_number("restarts", restarts)
    p = np.broadcast_to(prior.p_informative, rankings.num_rankers)
    if skill_shape is None:
        check_maximum_exists(rankings, ties, np.ones(len(p)))
    is_concave = num_groups == 1 and (p == 1).all()

    rng = np.random.default_rng(whole_number("seed", seed, least=0))
    starts = rng.normal(size=(1 if is_concave else restarts, num_groups, rankings.num_entities))
    with heeding_ctrl_c() as ctrl_c, jax.enable_x64():
        problem = _Problem(
            jax.device_put(lay_out(rankings, prior)), jnp.array(p), skill_shape or 0.0
        )
        rest = jnp.zeros(num_groups), jnp.zeros(()) if ties == "close" else None
        fits = []
        for start in starts:
            ctrl_c.raise_if_pressed()
            fits.append(_minimise(problem, _Parameters(start, *rest)))
        parameters, _, converged = min(fits, key=lambda fit: np.nan_to_num(fit[1], nan=np.inf))
        parameters, informative, random = jax.device_get(_joint(problem, parameters))
    log_skill = log_softmax(-parameters.log_skill, axis=1) if reverse else parameters.log_skill

    order = np.argsort(-parameters.log_share)
    total = np.logaddexp.reduce(np.logaddexp(informative, random), axis=1, keepdims=True)
    informative, random = np.exp(informative - total)[:, order], np.exp(random - total)[:, order]
    if skill_shape is None:
        for number, weight in enumerate(informative.T, start=1):
            check_maximum_exists(
                rankings, ties, weight, f" among the informative rankers of group {number}"
            )
    theta = None if parameters.log_excess is None else 1 + float(np.exp(parameters.log_excess))
    if skill_shape is None and theta and theta > _ENDLESS_THETA:
        raise ValueError(
            "The likelihood has no maximum, because too few pairs have a winner, and theta runs "
            "off to infinity. Give skill_shape=1 for a MAP estimate."
        )
    if not converged:
        warnings.warn(
            f"No maximum was reached in {_MAX_STEPS} steps.", ConvergenceWarning, stacklevel=2
        )

    groups = pd.RangeIndex(1, num_groups + 1, name="group")
    entities, rankers = labels(rankings.entities, "entity"), labels(rankings.rankers, "ranker")
    return PointEstimate(
        skill=pd.DataFrame(np.exp(log_skill[order]), groups, entities),
        group_shares=pd.Series(np.exp(parameters.log_share[order]), groups, name="share"),
        membership=pd.DataFrame(informative + random, rankers, groups),
        informative=pd.Series(informative.sum(axis=1), rankers, name="informative"),
        log_likelihood=float(total.sum()),
        tie_parameter=theta,
        _default_slots=prior.max_groups,
    )


@jax.jit
def _joint(
    problem: _Problem, parameters: _Parameters
) -> tuple[_Parameters, Float[Array, "rankers groups"], Float[Array, "rankers groups"]]:
    """Normalised parameters, and log Pr(rankings, group, informative) and (..., random)."""
    (log_skill, log_share), log_excess = map(jax.nn.log_softmax, parameters[:2]), parameters[2]
    parameters = _Parameters(log_skill, log_share, log_excess)
    likelihood = problem.likelihood
    likelihood = (
        likelihood if log_excess is None else likelihood.given(log_excess[None, None], None)
    )
    p, log_share = problem.p_informative[:, None], parameters.log_share[None]
    informative = log_share + jnp.log(p) + likelihood.by_slot(parameters.log_skill)
    random = log_share + jnp.log1p(-p) + likelihood.log_random[likelihood.ballot, None]
    return parameters, informative, random


@jax.jit
def _minimise(problem: _Problem, start: _Parameters) -> tuple[_Parameters, Array, Array]:
    def loss(parameters: _Parameters) -> Float[Array, ""]:
        normalised, informative, random = _joint(problem, parameters)
        log_likelihood = jax.nn.logsumexp(jnp.concatenate([informative, random], axis=1), axis=1)
        log_prior = problem.skill_shape * normalised.log_skill.sum()
        log_prior += (problem.skill_shape > 0) * normalised.log_share.sum()
        if normalised.log_excess is not None:
            log_prior -= (problem.skill_shape > 0) * (normalised.log_excess / LEVEL_SCALE) ** 2 / 2
        return -log_likelihood.sum() - log_prior

    optimiser = optax.lbfgs(memory_size=20)
    tolerance = _GRADIENT_TOLERANCE * len(problem.p_informative) ** 0.5

    def step(current: tuple[_Parameters, Any]) -> tuple[_Parameters, Any]:
        parameters, state = current
        value, grad = optax.value_and_grad_from_state(loss)(parameters, state=state)
        updates, state = optimiser.update(
            grad, state, parameters, value=value, grad=grad, value_fn=loss
        )
        return optax.apply_updates(parameters, updates), state

    def is_flat(state: Any) -> Array:
        slope = optax.tree.norm(optax.tree.get(state, "grad"), ord=jnp.inf)
        return jnp.logical_and(optax.tree.get(state, "count") > 0, slope < tolerance)

    parameters, state = jax.lax.while_loop(
        lambda current: ~is_flat(current[1]) & (optax.tree.get(current[1], "count") < _MAX_STEPS),
        step,
        (start, optimiser.init(start)),
    )
    return parameters, optax.tree.get(state, "value"), is_flat(state)
