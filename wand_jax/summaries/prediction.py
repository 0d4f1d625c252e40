"""The probability of rankings given everybody else's: a new ranker's, or a ranker's left out."""

from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from jaxtyping import Float, Int

from wand_jax.budget import affordable, blocks
from wand_jax.data.account import abridged
from wand_jax.data.assemble import assemble
from wand_jax.data.encode import PAD, Encoded
from wand_jax.data.rankings import Rankings
from wand_jax.draws.names import labels
from wand_jax.draws.sample import Sample
from wand_jax.likelihood.rows import rows_of
from wand_jax.model.effects import SIDE, Covariate, covariate_of
from wand_jax.model.prior import WANDPrior, prior_mean
from wand_jax.summaries.analysis import Analysis
from wand_jax.summaries.answers import Answers
from wand_jax.summaries.logs import log_sum, safe_log
from wand_jax.summaries.marginal import Marginal
from wand_jax.summaries.relabel import Alignment

Options: TypeAlias = Float[np.ndarray, "rankers options"]


def seating(
    sample: Sample, sizes: Int[np.ndarray, "draws slots"]
) -> Float[np.ndarray, "draws slots+1"]:
    """The chance that one more ranker joins each slot, or opens a new group."""
    alpha = sample.new_group_weight(np.count_nonzero(sizes, axis=1), sample.group.shape[1])
    seats = np.column_stack([sizes, np.where(sizes.any(axis=1), alpha, 1)])
    return seats / seats.sum(axis=1, keepdims=True)


def pointwise_log_likelihood(
    analysis: Analysis,
    sample: Sample,
    rankers: Int[np.ndarray, " kept"] | None = None,
    over_random: bool = False,
) -> Float[np.ndarray, "draws kept"]:
    """log Pr(a ranker's rankings | the others' groups, skills, alpha), for ascending `rankers`:

    p (sum_s size_s L_s + alpha L_new) / (n - 1 + alpha) + (1 - p) L_random
    """
    marginal, num_rankers = analysis.marginal(rankers), len(analysis.rankers)
    rankers = np.arange(num_rankers) if rankers is None else rankers
    result, sizes = np.empty((len(sample), len(rankers))), sample.slot_sizes()
    new = np.broadcast_to(marginal.in_new_group(sample), result.shape)
    random = np.broadcast_to(marginal.at_random(sample), (len(sample), marginal.num_ballots))
    for draw, table in enumerate(marginal.by_draw(sample, sizes > 0)):
        (occupied,) = np.nonzero(sizes[draw])
        others = sizes[draw, occupied] - (sample.group[draw, rankers, None] == occupied)
        result[draw] = log_sum(table[marginal.ballot] + safe_log(others))
    for part in blocks(len(sample), len(rankers), 2**17):
        some, at_random = sample[part], random[part][:, marginal.ballot]
        is_alone = np.take_along_axis(sizes[part], some.group[:, rankers], axis=1) == 1
        alpha = some.new_group_weight(some.num_groups[:, None] - is_alone, num_rankers)
        alpha = np.where(num_rankers > 1, alpha, 1)  # a lone ranker surely opens a group
        p = some.chances()[:, rankers].astype(float)
        followed = np.logaddexp(result[part], safe_log(alpha) + new[part])
        followed += safe_log(p) - np.log(num_rankers - 1 + alpha)
        result[part] = np.logaddexp(followed, safe_log(1 - p) + at_random) - over_random * at_random
    return result


def log_likelihood_by_ranking(
    analysis: Analysis, sample: Sample
) -> Float[np.ndarray, "draws rows"]:
    """log Pr(a ranking | its ranker's other rankings, the others' groups, skills).

    That is the ratio of the ranker's likelihoods with and without it, each summed over its
    reliability and over the others' groups. A ranker who is alone in a group stays there.
    """
    ranker, sizes, count = analysis.rows.ranker, sample.slot_sizes(), len(analysis.rankers)
    marginal = Marginal(analysis.answers, by_ranking=True)
    random = np.broadcast_to(marginal.at_random(sample), (len(sample), marginal.num_ballots))
    result, whose = np.empty((len(sample), len(ranker))), np.append(np.arange(count), ranker)
    for draw, table in enumerate(marginal.by_draw(sample, sizes > 0)):
        (occupied,), p = np.nonzero(sizes[draw]), sample.chances()[draw, :, None].astype(float)
        is_own = sample.group[draw, :, None] == occupied
        others = sizes[draw, occupied] - is_own
        seats = np.where((others == 0).any(axis=1, keepdims=True), is_own, others)
        chances = safe_log(np.hstack([p * seats / seats.sum(1, keepdims=True), 1 - p]))
        logs = log_sum(chances[whose] + np.column_stack([table, random[draw]]))
        result[draw] = logs[ranker] - logs[count:]
    return result


def predict(
    analysis: Analysis, alignment: Alignment, rankings: Rankings, p_informative: Any
) -> pd.DataFrame:
    """The table of `Posterior.predict`."""
    answers = _as_answers(rankings, analysis)
    rows, rankers = answers.rows, labels(rankings.rankers, "ranker")
    p = None if p_informative is None else _checked_chances(p_informative, rankings.num_rankers)
    num_groups, num_entities = alignment.slot.shape[1], len(analysis.entities)
    num_draws = affordable(analysis.work_for(rows.ordering.size), 1e8)
    whole, step = analysis.sample.at_most(num_draws), -(-len(alignment.sample) // num_draws)
    aligned = alignment.sample[::step]
    group = alignment.group_of_slot[::step][aligned.slot_sizes() > 0]
    in_group = np.eye(num_groups + 1)[np.pad(group, (0, len(aligned)), constant_values=num_groups)]
    share = analysis.shares_of(whole.log_skill[whole.slot_sizes() > 0])

    parts = []
    for who in blocks(rankings.num_rankers, len(share) * len(rows.ranker) // rankings.num_rankers):
        own = answers.of_rankers(np.arange(who.start, who.stop))
        given = Marginal(own), None if p is None else p[who]
        log_total, followed, _ = _newcomers(whole, *given)
        _, *either = _newcomers(aligned, *given)
        # Scaled by its largest part, the order survives however surely the ranker is random.
        scale = np.maximum(followed.max(axis=1, keepdims=True), np.finfo(float).tiny)
        expected_share = (followed / scale)[:, : len(share)] @ share
        informative = np.minimum(followed.sum(axis=1), 1.0)
        parts.append((log_total, informative, np.add(*either) @ in_group, expected_share))
    log_total, informative, membership, expected = map(np.concatenate, zip(*parts, strict=True))

    table = pd.DataFrame(membership, columns=[*range(1, num_groups + 1), "other"])
    table["informative"], table["log_probability"] = informative, log_total
    placed = np.zeros((rankings.num_rankers, num_entities + 1), bool)
    placed[rows.ranker[:, None], _codes(rankings, analysis)[rankings.ordering]] = True
    table["rest"] = [
        analysis.names_in(order[~is_placed[order]] for order in analysis.best_first(own_share))
        for own_share, is_placed in zip(expected, placed, strict=True)
    ]
    return table.set_axis(rankers)


def _newcomers(
    sample: Sample, marginal: Marginal, p: Float[np.ndarray, " rankers"] | None
) -> tuple[Float[np.ndarray, " rankers"], Options, Options]:
    """log Pr(rankings), then the posterior of each option when informative, and when not.

    The options are each occupied slot of each draw, and then a new group in each draw.
    """
    draw, slot = np.nonzero(sizes := sample.slot_sizes())
    old = marginal.in_groups(sample, draw, slot)[marginal.ballot]
    alone = np.broadcast_to(marginal.in_new_group(sample).T, (len(old), len(sample)))
    random = np.broadcast_to(marginal.at_random(sample).T[marginal.ballot], alone.shape)
    seats = seating(sample, sizes) / len(sample)
    seats, draw = np.append(seats[draw, slot], seats[:, -1]), np.append(draw, range(len(sample)))
    chance = np.broadcast_to(sample.p_informative.mean(axis=1, dtype=float), len(sample))[draw]
    chance = chance if p is None else p[:, None]
    followed = np.hstack([old, alone]) + safe_log(seats * chance)
    ignored = random[:, draw] + safe_log(seats * (1 - chance))
    total = np.logaddexp(log_sum(followed), log_sum(ignored))
    return total, np.exp(followed - total[:, None]), np.exp(ignored - total[:, None])


def _checked_chances(p_informative: Any, num_rankers: int) -> Float[np.ndarray, " rankers"]:
    p = prior_mean(WANDPrior(p_informative=p_informative).p_informative)
    if np.shape(p) not in ((), (num_rankers,)):
        raise ValueError(f"p_informative has {len(p)} values for {num_rankers} new rankers.")
    return np.broadcast_to(p, num_rankers)


def _as_answers(rankings: Rankings, analysis: Analysis) -> Answers:
    """On the fitted entity axis. What they lack is unseen. Unknown sides have no effect."""
    code, entities = _codes(rankings, analysis), analysis.rankings.entities
    nothing = Covariate(np.full(shape := (rankings.num_rankings, 1), PAD), np.zeros(shape))
    covariates = [
        nothing if name == SIDE and rankings.shown is None else covariate_of(rankings, name)
        for name in analysis.prior.effects
    ]
    if rankings.entities != entities:
        considered: Any = [code[:-1][row].tolist() for row in rankings.considered]
        encoded = Encoded(entities, code[rankings.ordering], np.asarray(rankings.tied), considered)
        rankings = Rankings(*assemble(encoded, rankers=rankings.ranker))
    recoded = (covariate._replace(entity=code[covariate.entity]) for covariate in covariates)
    rows = rows_of(rankings, analysis.prior.reverse)
    return Answers(rows, len(entities), analysis.prior, tuple(recoded))


def _codes(rankings: Rankings, analysis: Analysis) -> Int[np.ndarray, " entities+1"]:
    """Each entity's index among the fitted ones, and then padding."""
    index = {name: code for code, name in enumerate(analysis.rankings.entities)}
    if unknown := [name for name in rankings.entities if name not in index]:
        raise ValueError(
            f"The fitted rankings have no entity {abridged(unknown)}: only {abridged(list(index))}."
        )
    return np.array([*map(index.get, rankings.entities), PAD])
