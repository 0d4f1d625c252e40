"""Posteriors made from constructed draws, whose answers are known without sampling."""

import dataclasses
import warnings
from pathlib import Path

import numpy as np

import wand_jax as wj
from wand_jax.draws.monitor import monitor_dataset
from wand_jax.draws.run import Run, draws_dataset
from wand_jax.model.prior import PAPERS, left_open

DRINKS = ("tea", "coffee", "juice", "milk", "water")
CAMPS = np.array([[40.0, 40, 5, 5, 1], [1, 1, 6, 30, 150]])
AWKWARD = ("<b>", "=1+1", "$x_^$", "緑茶", 'a "long", long name & more ' * 3)


def constructed(rankings, prior, group, log_skill, informative=True, *, alpha=1.0, **others):
    """Two chains from [draw, ...] sites, with slots shuffled in each draw. Equal skills tie.

    `monitor` is independent noise with draws of its own, so the chains count as converged.
    What the prior leaves open is the paper's.
    """
    prior = dataclasses.replace(prior, **{name: getattr(PAPERS, name) for name in left_open(prior)})
    rng = np.random.default_rng(0)
    log_skill = np.asarray(log_skill, np.float32)
    num_draws, num_slots, num_entities = log_skill.shape
    group = np.broadcast_to(group, (num_draws, rankings.num_rankers))
    new_slot = rng.permuted(np.tile(np.arange(num_slots), (num_draws, 1)), axis=1)
    log_skill = np.take_along_axis(log_skill, new_slot.argsort(axis=1)[..., None], axis=1)
    tier = [np.unique(row, return_inverse=True)[1] for row in log_skill.reshape(-1, num_entities)]
    sites = {
        "group": np.take_along_axis(new_slot.astype(np.int8), group, axis=1),
        "informative": np.broadcast_to(informative, group.shape),
        "log_skill": log_skill,
        "tier": np.reshape(tier, log_skill.shape),
        "alpha": np.broadcast_to(alpha, num_draws),
        "gamma": np.ones((num_draws, num_slots)),
        "num_groups": np.array([np.count_nonzero(np.bincount(row)) for row in group]),
    } | others
    draws = {name: np.reshape(a, (2, -1, *a.shape[1:])) for name, a in sites.items()}
    counts = rng.permutation(np.tile(sites["num_groups"], -(-4000 // num_draws))).reshape(2, -1)
    monitor = {"num_groups": counts, "log_likelihood": rng.normal(size=counts.shape)}
    for name in others.keys() & {"tie_parameter", "spread", "effect_mean", "habit_sd"}:
        monitor[name] = rng.choice(others[name], counts.shape)
    datasets = draws_dataset(draws, rankings), monitor_dataset(monitor, rankings)
    return wj.Posterior(Run(rankings, prior, *datasets, 0.0), seed=7)


def certain(rankings, prior, group, skill, informative=True, *, num_draws=40, **others):
    """The same groups and skills in every draw, and one empty slot."""
    log_skill = np.log(np.vstack([skill, np.ones(rankings.num_entities)]))
    every_draw = np.broadcast_to(log_skill, (num_draws, *log_skill.shape))
    return constructed(rankings, prior, group, every_draw, informative, **others)


def with_level(rankings, prior, group, skill, spread, habit, habit_sd=1.0, departure=0.0, **others):
    """As `certain`, with a personal prior. `habit` is by ranker, and perhaps first by draw."""
    size, num_effects = (40, rankings.num_rankers), len(prior.effects or ())
    habit = np.broadcast_to(habit, (*size, len(prior.terms))).astype(float)
    sites = {
        "spread": np.full(40, float(spread)),
        "departure": np.broadcast_to(departure, (*size, rankings.num_entities)).astype(float),
    }
    mean = habit.mean(axis=1)
    if prior.terms:
        sites |= {"habit": habit, "habit_sd": np.broadcast_to(habit_sd, mean.shape).astype(float)}
    if num_effects:
        sites["effect_mean"] = mean[:, :num_effects]
    if prior.ties == "close":
        sites["tie_parameter"] = 1 + np.exp(mean[:, -1])
    return certain(rankings, prior, group, skill, **sites | others)


def planted(kind="complete", entities=DRINKS, num_rankers=24, num_draws=40):
    """Simulated rankings by two camps, of two thirds and one third, and the truth as draws."""
    prior = wj.WANDPrior(p_informative=0.9, reverse=kind == "reverse")
    group = (np.arange(num_rankers) % 3 == 2).astype(int)
    each = 4 if kind == "repeats" else 1
    noise = np.random.default_rng(1).gumbel(size=(num_rankers * each, len(entities)))
    score = np.log(CAMPS)[group.repeat(each)] + (-noise if prior.reverse else noise)
    rows = [[entities[j] for j in row] for row in np.argsort(-score)]
    options = {}
    if kind == "top":
        rows, options = [row[:3] for row in rows], {"unranked": "below"}
    elif kind == "ties":
        rows = [
            [row[:2], row[2], row[3:]] if i % 2 else [row[0], row[1:4], row[4]]
            for i, row in enumerate(rows)
        ]
    elif kind == "repeats":
        rows = [[e for e in row if e != entities[i % 5]] for i, row in enumerate(rows)]
        options = {"unranked": "unseen", "rankers": [f"r{i // each}" for i in range(len(rows))]}
    rankings = wj.Rankings.from_orderings(rows, entities=entities, **options)
    return certain(rankings, prior, group, CAMPS, num_draws=num_draws)


KINDS = ("complete", "top", "ties", "repeats", "reverse")


def probability(order, skill, pool=None):
    """The Plackett-Luce probability of a strict order, straight from its definition."""
    pool, result = list(range(len(skill)) if pool is None else pool), 1.0
    for entity in order:
        result *= skill[entity] / sum(skill[j] for j in pool)
        pool.remove(entity)
    return result


def fault(name, **options):
    """The rankings of an invented file that once got a wrong result."""
    with warnings.catch_warnings(action="ignore", category=wj.RepairWarning):
        return wj.read_rankings(Path(__file__).with_name("faults") / f"{name}.csv", **options)


def opposed(rankings):
    """The truth of the invented surveys of six: alternate rankers hold opposite views."""
    skill = np.exp([np.linspace(4, 0, 6), np.linspace(0, 4, 6)])
    return certain(
        rankings, wj.WANDPrior(p_informative=1), np.arange(rankings.num_rankers) % 2, skill
    )
