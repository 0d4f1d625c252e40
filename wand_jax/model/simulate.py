"""Simulate rankings, together with the truth behind them."""

import numbers
from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from wand_jax.arguments import whole_number
from wand_jax.data.assemble import assemble
from wand_jax.data.details import Details
from wand_jax.data.encode import PAD, Encoded, as_list
from wand_jax.data.rankings import Rankings
from wand_jax.model.close_ties import best_first
from wand_jax.model.effects import SIDE
from wand_jax.model.prior import LEVEL_SCALE, WANDPrior, as_in_paper, is_learned, prior_for


class _Fields(NamedTuple):
    rankings: Rankings
    group: Int[np.ndarray, " rankers"]
    informative: Bool[np.ndarray, " rankers"]
    tier: Int[np.ndarray, "groups entities"]
    skill: Float[np.ndarray, "groups entities"]
    alpha: float | None
    """None where the groups were planted; so is `gamma`."""
    gamma: Float[np.ndarray, " groups"] | None


class Simulation(_Fields):
    """Simulated rankings and their truth. Groups count from 0, and tiers from 0 for the best."""

    # The ranker level, under the names of the sites. Each is None where the prior lacks it.
    tie_parameter: Any = None
    effect_mean: Any = None
    spread: Any = None
    departure: Any = None
    habit_sd: Any = None
    habit: Any = None


def simulate(
    num_rankers: int,
    entities: int | Iterable[Hashable],
    prior: WANDPrior | None = None,
    *,
    seed: int = 0,
    skill: Any = None,
    group_shares: Any = None,
    num_ranked: Any = None,
    num_considered: Any = None,
    rankings_per_ranker: int = 1,
    tie_parameter: float | None = None,
    spread: float | None = None,
    habit: Any = None,
) -> Simulation:
    """Draw groups, tiers and reliabilities from the prior, and then rankings.

    Args:
        num_rankers: how many rankers.
        entities: their names, or their number.
        prior: what it leaves open is the paper's: a skill shape of 1, gamma (3, 3), half of
            the rankers informative, and no ranker level. The only effect can be "side", for which
            entities are shown in a random order. Its `max_groups` plays no part.
        seed: one seed gives one result.
        skill: plants these groups, one row of skills each, in place of drawing them.
        group_shares: the chances of the planted groups; equal by default.
        num_ranked: how many places a ranker fills: one number, or one per ranker. By default, all.
        num_considered: how many entities, picked at random, a ranker considers; likewise.
            2 gives paired comparisons.
        rankings_per_ranker: how many rankings each ranker gives.
        tie_parameter: under `ties="close"`, plants this theta, in place of drawing it.
        spread: under `personal=True`, plants this spread.
        habit: plants these values of `prior.terms`: one row, or one for each ranker.

    >>> simulate(30, ["tea", "coffee", "juice"], num_ranked=2).rankings
    Rankings(30 rankers, 3 entities, 30 rankings)
    """
    rng = np.random.default_rng(seed)
    prior = as_in_paper(prior)
    num_rankers = whole_number("num_rankers", num_rankers)
    names = _entity_names(entities)
    alpha, gamma = None, None
    if skill is None:
        if group_shares is not None:
            raise ValueError("group_shares describes planted groups: give their skill too.")
        alpha, group, gamma, log_skill = _draw_groups(rng, prior, num_rankers, len(names))
    else:
        group, log_skill = _plant_groups(rng, skill, group_shares, num_rankers, len(names))
    p = prior.p_informative
    p = rng.beta(p.concentration1, p.concentration0) if is_learned(p) else p
    informative = rng.random(num_rankers) < _per_ranker("p_informative", p, num_rankers)

    each = whole_number("rankings_per_ranker", rankings_per_ranker)
    seen = _sizes("num_considered", num_considered, np.full(num_rankers, len(names)))
    placed = _sizes("num_ranked", num_ranked, seen)
    level = _draw_level(rng, prior, (num_rankers, len(names)), tie_parameter, spread, habit)
    own = informative[:, None] * (log_skill[group] + level.get("departure", 0.0))
    rankings = _rank(rng, names, prior, each, own, level["habit"], seen, placed)
    prior_for(rankings, prior)
    tier = np.array([np.unique(-row, return_inverse=True)[1] for row in log_skill])
    truth = Simulation(rankings, group, informative, tier, np.exp(log_skill), alpha, gamma)
    vars(truth).update({name: value for name, value in level.items() if np.size(value)})
    return truth


def _draw_level(
    rng: np.random.Generator,
    prior: WANDPrior,
    shape: tuple[int, int],
    theta: Any,
    spread: Any,
    habit: Any,
) -> dict[str, Any]:
    """`shape` is (rankers, entities). What is given is planted."""
    if set(prior.effects) - {SIDE} or prior.offset is not None:
        raise ValueError('Simulated rankings have no other columns. The only effect can be "side".')
    if theta is not None and prior.ties != "close":
        raise ValueError('tie_parameter needs a prior with ties="close".')
    if theta is not None and not (isinstance(theta, numbers.Real) and 1 < float(theta) < np.inf):
        raise ValueError(f"tie_parameter must be a number above 1, not {theta!r}.")
    if spread is not None and not (prior.personal and 0 <= spread < np.inf):
        raise ValueError("spread needs a prior with personal=True, and a number from 0.")
    size, num_effects = (shape[0], len(prior.terms)), len(prior.effects)
    if habit is not None and np.shape(habit) not in (size, size[1:]):
        raise ValueError(
            f"habit needs a value for each of {prior.terms}, or a row for each ranker."
        )

    planted = [] if theta is None else [np.log(float(theta) - 1)]
    mean = np.append(rng.normal(0, LEVEL_SCALE, size[1] - len(planted)), planted)
    level, sd = dict[str, Any](), np.zeros_like(mean)
    if prior.personal:
        spread = abs(rng.normal(0, LEVEL_SCALE)) if spread is None else spread
        level = {"spread": spread, "departure": rng.normal(0, spread, shape)}
        sd = np.abs(rng.normal(0, LEVEL_SCALE, size[1]))
    if habit is None:
        habit = rng.normal(mean, sd, size) if prior.personal else np.broadcast_to(mean, size)
    else:
        habit = np.broadcast_to(np.asarray(habit, float), size)
        mean, sd = habit.mean(axis=0), habit.std(axis=0)
    if prior.ties == "close":
        level["tie_parameter"] = float(theta or 1 + np.exp(mean[-1]))
    level |= {"habit_sd": sd} if prior.personal else {}
    return level | {"effect_mean": mean[:num_effects], "habit": habit}


def _entity_names(entities: int | Iterable[Hashable]) -> tuple[Hashable, ...]:
    if not isinstance(entities, Iterable):
        return tuple(range(whole_number("entities", entities, least=2)))
    names = tuple(as_list(entities, "entities"))
    if len(set(names)) < max(len(names), 2):
        raise ValueError(f"entities needs two or more names, each once, not {names!r}.")
    return names


def _restaurant(
    rng: np.random.Generator, concentration: float, size: int
) -> Int[np.ndarray, " size"]:
    """Item j copies a uniformly chosen earlier one with probability j / (j + concentration)."""
    labels: list[int] = []
    opened = 0
    for item, pick in enumerate((rng.random(size) * (np.arange(size) + concentration)).tolist()):
        labels.append(labels[int(pick)] if pick < item else opened)
        opened += pick >= item
    return np.array(labels)


def _draw_groups(
    rng: np.random.Generator, prior: WANDPrior, num_rankers: int, num_entities: int
) -> tuple[float, np.ndarray, np.ndarray, np.ndarray]:
    def concentration(given: Any) -> float:
        return float(rng.gamma(given[0], 1 / given[1]) if is_learned(given) else given)

    alpha = concentration(prior.alpha)
    group = _restaurant(rng, alpha, num_rankers)
    gamma = np.array([concentration(prior.gamma) for _ in range(group.max() + 1)])
    tier = np.array([_restaurant(rng, value, num_entities) for value in gamma])
    # In logs, since gamma draws with a small shape underflow.
    shape = concentration(prior.skill_shape)
    by_tier = np.log(rng.gamma(shape + 1, size=tier.shape))
    by_tier -= rng.exponential(size=tier.shape) / shape
    return alpha, group, gamma, np.take_along_axis(-by_tier if prior.reverse else by_tier, tier, 1)


def _plant_groups(
    rng: np.random.Generator, skill: Any, shares: Any, num_rankers: int, num_entities: int
) -> tuple[np.ndarray, np.ndarray]:
    skill = np.atleast_2d(np.asarray(skill, dtype=float))
    if skill.shape[1:] != (num_entities,) or not (np.isfinite(skill) & (skill > 0)).all():
        raise ValueError(f"skill needs {num_entities} positive numbers for each group.")
    shares = np.ones(len(skill)) if shares is None else np.asarray(shares, dtype=float)
    if shares.shape != (len(skill),) or not (shares > 0).all():
        raise ValueError(f"group_shares needs a positive number for each of {len(skill)} groups.")
    return rng.choice(len(skill), num_rankers, p=shares / shares.sum()), np.log(skill)


def _per_ranker(name: str, value: Any, num_rankers: int) -> np.ndarray:
    if np.shape(value) not in ((), (num_rankers,)):
        raise ValueError(f"{name} needs one number, or one for each of {num_rankers} rankers.")
    return np.broadcast_to(value, num_rankers)


def _sizes(name: str, value: Any, most: Int[np.ndarray, " rankers"]) -> Int[np.ndarray, " rankers"]:
    sizes = most if value is None else _per_ranker(name, value, len(most))
    for index in np.flatnonzero((sizes < 1) | (sizes > most) | (sizes % 1 != 0))[:1]:
        raise ValueError(
            f"{name} is {sizes[index]} for ranker {index + 1}. "
            f"It must be a whole number from 1 to {most[index]}."
        )
    return sizes.astype(int)


def _rank(
    rng: np.random.Generator,
    names: tuple[Hashable, ...],
    prior: WANDPrior,
    each: int,
    log_skill: Float[np.ndarray, "rankers entities"],
    habit: Float[np.ndarray, "rankers terms"],
    seen: Int[np.ndarray, " rankers"],
    placed: Int[np.ndarray, " rankers"],
) -> Rankings:
    """Each ranker answers `each` times."""
    log_skill, habit, seen, placed = (a.repeat(each, 0) for a in (log_skill, habit, seen, placed))
    noise = rng.gumbel(size=log_skill.shape)
    score = log_skill - noise if prior.reverse else log_skill + noise
    place, details = np.arange(len(names)), Details()
    considered: list[list[int] | None] | None = None
    if (seen < len(names)).any():
        is_seen = rng.permuted(place < seen[:, None], axis=1)
        score[~is_seen] = -np.inf
        considered = [np.flatnonzero(row).tolist() for row in is_seen]
    if prior.effects:
        shown = np.argsort(rng.random(score.shape) + np.isinf(score))[:, : seen.max()]
        score[np.arange(len(score)), shown[:, 0]] += habit[:, 0]
        shown = np.where(place[: seen.max()] < seen[:, None], shown, PAD)
        details = Details(listed=shown.astype(np.int32), is_shown=True)
    ordering, tied = best_first(score, habit, prior.ties)
    ordering = np.where((place < placed[:, None]) | tied, ordering, PAD)
    encoded = Encoded(names, ordering, tied, considered)
    rankers = np.arange(len(score)) // each + 1 if each > 1 else None
    return Rankings(*assemble(encoded, unranked="below", rankers=rankers, details=details))
