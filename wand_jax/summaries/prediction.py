"""The probability of rankings given everybody else's: a new ranker's, or a ranker's left out."""

from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from jaxtyping import Bool, Float, Int
from scipy.sparse import csr_array

from wand_jax.budget import affordable, blocks
from wand_jax.data.account import abridged
from wand_jax.data.assemble import assemble
from wand_jax.data.encode import PAD, Encoded
from wand_jax.data.rankings import Rankings
from wand_jax.draws.names import labels
from wand_jax.draws.sample import Sample
from wand_jax.likelihood.interface import Likelihood
from wand_jax.likelihood.rows import by_rankers, rows_of
from wand_jax.model.prior import WANDPrior, prior_mean
from wand_jax.summaries.analysis import Analysis
from wand_jax.summaries.logs import log_likelihoods, log_sum, random_by_theta, safe_log, strengths
from wand_jax.summaries.new_group import NewGroup
from wand_jax.summaries.relabel import Alignment

Options: TypeAlias = Float[np.ndarray, "rankers options"]


def pointwise_log_likelihood(
    analysis: Analysis, sample: Sample, rankers: Int[np.ndarray, " kept"] | None = None
) -> Float[np.ndarray, "draws kept"]:
    """log Pr(a ranker's rankings | the others' groups, skills, alpha), for ascending `rankers`:

    p (sum_s size_s L_s + alpha L_new) / (n - 1 + alpha) + (1 - p) L_random
    """
    likelihood, num_rankers = analysis.likelihood_of(rankers), len(analysis.rankers)
    rankers = np.arange(num_rankers) if rankers is None else rankers
    new_group = NewGroup(analysis, by_rankers(analysis.rows, rankers))
    result = np.empty((len(sample), len(rankers)))
    for part in blocks(len(sample), len(rankers), 2**17):
        some = sample[part]
        sizes, group = some.slot_sizes(), some.group[:, rankers]
        old = np.empty(group.shape)
        for draw, table in enumerate(by_draw(likelihood, some, sizes > 0, analysis.prior)):
            (occupied,) = np.nonzero(sizes[draw])
            others = sizes[draw, occupied] - (group[draw, :, None] == occupied)
            old[draw] = log_sum(table[likelihood.ballot] + safe_log(others))
        is_alone = np.take_along_axis(sizes, group, axis=1) == 1
        alpha = some.new_group_weight((sizes > 0).sum(axis=1)[:, None] - is_alone, num_rankers)
        alpha, p = np.maximum(alpha, 1e-300), some.chances()[:, rankers].astype(float)
        new = new_group.at(some.tie_parameter)
        random = random_by_theta(likelihood, some.tie_parameter)
        followed = np.logaddexp(old, np.log(alpha) + new) - np.log(num_rankers - 1 + alpha)
        result[part] = np.logaddexp(safe_log(p) + followed, safe_log(1 - p) + random)
    return result


def log_likelihood_by_ranking(
    analysis: Analysis, sample: Sample
) -> Float[np.ndarray, "draws rows"]:
    """log Pr(a ranking | its ranker's other rankings, the others' groups, skills).

    That is the ratio of the ranker's likelihoods with and without it, each summed over its
    reliability and over the others' groups. A ranker who is alone in a group stays there.
    """
    ranker, sizes = analysis.rows.ranker, sample.slot_sizes()
    likelihood = analysis.lay_out(analysis.rows._replace(ranker=np.arange(len(ranker))))
    owns = csr_array((np.ones(len(ranker)), (ranker, np.arange(len(ranker)))))
    result = np.empty((len(sample), len(ranker)))
    for draw, table in enumerate(by_draw(likelihood, sample, sizes > 0, analysis.prior)):
        (occupied,), p = np.nonzero(sizes[draw]), sample.chances()[draw, :, None].astype(float)
        is_own = sample.group[draw, :, None] == occupied
        others = sizes[draw, occupied] - is_own
        seats = np.where((others == 0).any(axis=1, keepdims=True), is_own, others)
        random = random_by_theta(likelihood, sample.theta_at([draw]))[0]
        logs = np.column_stack([table[likelihood.ballot], random])
        joint = safe_log(np.hstack([p * seats / seats.sum(1, keepdims=True), 1 - p])) + owns @ logs
        result[draw] = log_sum(joint)[ranker] - log_sum(joint[ranker] - logs)
    return result


def by_draw(
    likelihood: Likelihood,
    sample: Sample,
    is_occupied: Bool[np.ndarray, "draws slots"],
    prior: WANDPrior,
) -> Iterator[Float[np.ndarray, "ballots groups"]]:
    """Computed for many draws at once, since on small data a call costs more than its sums."""
    for part in blocks(len(sample), len(likelihood.log_random) * is_occupied.shape[1]):
        strength = strengths(sample.log_skill[part][is_occupied[part]], prior.reverse)
        ends = np.cumsum(is_occupied[part].sum(axis=1))
        theta = sample.theta_at(part.start + np.nonzero(is_occupied[part])[0])
        yield from np.split(log_likelihoods(likelihood, strength, theta), ends[:-1], axis=1)


def predict(
    analysis: Analysis, alignment: Alignment, rankings: Rankings, p_informative: Any
) -> pd.DataFrame:
    """The table of `Posterior.predict`."""
    rankings = _on_same_entities(rankings, analysis)
    rows = rows_of(rankings, analysis.prior.reverse)
    p = None if p_informative is None else _checked_chances(p_informative, rankings.num_rankers)
    num_groups, num_entities = alignment.slot.shape[1], len(analysis.entities)
    work = (rows.ordering.size + num_entities) * int(analysis.sample.num_groups.max())
    num_draws = affordable(work, 1e8)
    whole, step = analysis.sample.at_most(num_draws), -(-len(alignment.sample) // num_draws)
    aligned = alignment.sample[::step]
    group = alignment.group_of_slot[::step][aligned.slot_sizes() > 0]
    in_group = np.eye(num_groups + 1)[np.pad(group, (0, len(aligned)), constant_values=num_groups)]
    share = analysis.shares_of(whole.log_skill[whole.slot_sizes() > 0])

    parts = []
    for who in blocks(rankings.num_rankers, len(share) * len(rows.ranker) // rankings.num_rankers):
        own = by_rankers(rows, np.arange(who.start, who.stop))
        given = analysis.lay_out(own), NewGroup(analysis, own), None if p is None else p[who]
        log_total, followed, _ = _newcomers(analysis, whole, *given)
        _, *either = _newcomers(analysis, aligned, *given)
        # Scaled by its largest part, the order survives however surely the ranker is random.
        scale = np.maximum(followed.max(axis=1, keepdims=True), np.finfo(float).tiny)
        expected_share = (followed / scale)[:, : len(share)] @ share
        informative = np.minimum(followed.sum(axis=1), 1.0)
        parts.append((log_total, informative, np.add(*either) @ in_group, expected_share))
    log_total, informative, membership, expected_share = map(
        np.concatenate, zip(*parts, strict=True)
    )

    table = pd.DataFrame(membership, columns=[*range(1, num_groups + 1), "other"])
    table["informative"], table["log_probability"] = informative, log_total
    placed = np.zeros((rankings.num_rankers, num_entities + 1), bool)
    placed[rankings.ranker[:, None], rankings.ordering] = True
    table["rest"] = [
        analysis.names_in(order[~is_placed[order]] for order in analysis.best_first(own_share))
        for own_share, is_placed in zip(expected_share, placed, strict=True)
    ]
    return table.set_axis(labels(rankings.rankers, "ranker"))


def _newcomers(
    analysis: Analysis,
    sample: Sample,
    likelihood: Likelihood,
    new: NewGroup,
    p: Float[np.ndarray, " rankers"] | None,
) -> tuple[Float[np.ndarray, " rankers"], Options, Options]:
    """log Pr(rankings), then the posterior of each option when informative, and when not.

    The options are each occupied slot of each draw, and then a new group in each draw.
    """
    sizes, num_old = sample.slot_sizes(), len(analysis.rankers)
    (draw, slot), alpha = np.nonzero(sizes), sample.new_group_weight(sample.num_groups, num_old)
    strength = strengths(sample.log_skill[draw, slot], analysis.prior.reverse)
    old = log_likelihoods(likelihood, strength, sample.theta_at(draw))[likelihood.ballot]
    alone = np.broadcast_to(new.at(sample.tie_parameter).T, (len(old), len(sample)))
    seats, draw = np.append(sizes[draw, slot], alpha), np.append(draw, np.arange(len(sample)))
    seats = seats / (num_old + alpha[draw]) / len(sample)
    chance = np.broadcast_to(sample.p_informative.mean(axis=1, dtype=float), len(sample))[draw]
    chance = chance if p is None else p[:, None]
    followed = np.hstack([old, alone]) + safe_log(seats * chance)
    ignored = random_by_theta(likelihood, sample.theta_at(draw)).T + safe_log(seats * (1 - chance))
    total = np.logaddexp(log_sum(followed), log_sum(ignored))
    return total, np.exp(followed - total[:, None]), np.exp(ignored - total[:, None])


def _checked_chances(p_informative: Any, num_rankers: int) -> Float[np.ndarray, " rankers"]:
    p = prior_mean(WANDPrior(p_informative=p_informative).p_informative)
    if np.shape(p) not in ((), (num_rankers,)):
        raise ValueError(f"p_informative has {len(p)} values for {num_rankers} new rankers.")
    return np.broadcast_to(p, num_rankers)


def _on_same_entities(rankings: Rankings, analysis: Analysis) -> Rankings:
    """The rankings on the fitted entity axis. Entities that they do not know are unseen."""
    entities = analysis.rankings.entities
    if rankings.entities == entities:
        return rankings
    if unknown := [name for name in rankings.entities if name not in entities]:
        raise ValueError(
            f"The fitted rankings have no entity {abridged(unknown)}: only {abridged(entities)}."
        )
    code = np.array([*map(entities.index, rankings.entities), PAD])
    considered: Any = [code[:-1][row].tolist() for row in rankings.considered]
    encoded = Encoded(entities, code[rankings.ordering], np.asarray(rankings.tied), considered)
    return Rankings(*assemble(encoded, rankers=[rankings.rankers[i] for i in rankings.ranker]))
