"""Undo label switching: find which slot stands for which group in each draw."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int
from scipy.optimize import linear_sum_assignment

from wand_jax.budget import affordable, blocks, scattered, spaced
from wand_jax.draws.sample import Sample, once
from wand_jax.summaries.analysis import Analysis
from wand_jax.summaries.clustering import least_loss_partition

FOLLOWS = 0.5
"""From this Pr(informative) up, a ranker counts as a member of a group."""
_MOST_SEARCHED = 1000
_MOST_MATCHED = 2000
_RANDOM_WEIGHT = 1e-3
"""A ranker that is uninformative in a draw only breaks ties there."""


class Alignment(NamedTuple):
    """Groups count from 0 here, largest first, and one past the last stands for any other."""

    sample: Sample
    slot: Int[np.ndarray, "draws groups"]
    """Whose skills a group has. Two groups share a slot in a draw that merges them."""
    group_of_slot: Int[np.ndarray, "draws slots"]
    membership: Float[np.ndarray, "rankers groups+1"]
    assignment: Int[np.ndarray, " rankers"]


def given_count(analysis: Analysis, num_groups: int) -> Alignment:
    """Among the draws with that many groups, match slots to the mean membership until it settles.

    Reference: Stephens (2000), Dealing with label switching in mixture models.
    """
    drawn = analysis.sample.num_groups
    (kept,) = np.nonzero(drawn == num_groups)
    if not len(kept):
        raise ValueError(f"No draw has {num_groups} groups. They have {np.unique(drawn).tolist()}.")
    sample = analysis.sample[kept[spaced(len(kept), _num_draws(analysis))]]
    anchors = scattered(np.arange(len(analysis.rankers)), _MOST_MATCHED)
    few = sample.at_most(300)
    occupied = few.slot_sizes() > 0

    def settle(start: int) -> Float[np.ndarray, "anchors groups"]:
        reference = few.group[start, anchors, None] == np.flatnonzero(occupied[start])
        for _ in range(10):
            group_of_slot = _match(few, anchors, reference, every_slot=True)[1]
            new = membership(few.group[:, anchors], group_of_slot, num_groups)[:, :-1]
            if np.abs(new - reference).mean() < 1e-3 / num_groups:
                break
            reference = new
        return new

    references = map(settle, spaced(len(few), 3))
    sharpest = max(references, key=lambda r: analysis.informative[anchors] @ (r**2).sum(axis=1))
    return _align(analysis, sample, anchors, sharpest, is_summary=False)


def against_summary(analysis: Analysis, loss: str) -> Alignment:
    """Match every draw's slots to one partition of the rankers that are probably informative."""
    sample = analysis.sample.at_most(_num_draws(analysis))
    (core,) = np.nonzero(analysis.informative >= FOLLOWS)
    core = scattered(core if len(core) else np.arange(len(analysis.rankers)), _MOST_SEARCHED)
    searched = sample.at_most(affordable(len(core), 4e4, least=100, most=1000))
    partition = least_loss_partition(searched.group[:, core], loss)
    reference = partition[:, None] == np.arange(partition.max() + 1)
    return _align(analysis, sample, core, reference, is_summary=True)


def _num_draws(analysis: Analysis) -> int:
    work = max(analysis.sample.num_distinct, analysis.sample.log_skill[0].size)
    return affordable(work, 3e7, most=4000)


def _align(
    analysis: Analysis,
    sample: Sample,
    anchors: Int[np.ndarray, " anchors"],
    reference: Float[np.ndarray, "anchors groups"],
    is_summary: bool,
) -> Alignment:
    num_groups = reference.shape[1]
    slot, group_of_slot = _match(sample, anchors, reference, every_slot=not is_summary)
    chances = membership(sample.group, group_of_slot, num_groups)
    assignment = chances[:, :-1].argmax(axis=1)
    if is_summary:
        assignment[anchors] = reference.argmax(axis=1)
    members = np.bincount(assignment[analysis.informative >= FOLLOWS], minlength=num_groups)
    order = np.append(np.lexsort((-chances[:, :-1].sum(axis=0), -members)), num_groups)
    renumber = np.argsort(order)
    slot, chances = slot[:, order[:-1]], chances[:, order]
    return Alignment(sample, slot, renumber[group_of_slot], chances, renumber[assignment])


def _match(
    sample: Sample,
    anchors: Int[np.ndarray, " anchors"],
    reference: Float[np.ndarray, "anchors groups"],
    every_slot: bool,
) -> tuple[Int[np.ndarray, "draws groups"], Int[np.ndarray, "draws slots"]]:
    """Pair groups with slots one to one, so that they share the most informative rankers.

    Unless `every_slot` must have a group, a pair with no ranker in common is no match.
    """
    num_draws, num_slots, _ = sample.log_skill.shape
    num_groups = reference.shape[1]
    slot = np.empty((num_draws, num_groups), int)
    group_of_slot = np.full((num_draws, num_slots), num_groups)
    transposed, is_empty = reference.T.astype(np.float32), sample.slot_sizes() == 0
    for part in blocks(num_draws, len(anchors) * num_slots, 2**18):
        weight = np.where(sample.informative[part, anchors], 1, np.float32(_RANDOM_WEIGHT))
        members = np.zeros((*weight.shape, num_slots), np.float32)
        np.put_along_axis(members, sample.group[part, anchors, None], weight[..., None], axis=2)
        overlap = transposed @ members - is_empty[part, None]
        pairs = np.array([linear_sum_assignment(table, maximize=True) for table in overlap])
        draw, (groups, matched) = np.indices(pairs[:, 0].shape)[0], pairs.swapaxes(0, 1)
        shared = overlap[draw, groups, matched]
        is_real = shared >= 0 if every_slot else shared > 0
        draw, groups, matched = part.start + draw[is_real], groups[is_real], matched[is_real]
        slot[part] = overlap.argmax(axis=2)
        slot[draw, groups], group_of_slot[draw, matched] = matched, groups
    return slot, group_of_slot


def membership(
    slots: Int[np.ndarray, "draws rankers"],
    group_of_slot: Int[np.ndarray, "draws slots"],
    num_groups: int,
) -> Float[np.ndarray, "rankers groups+1"]:
    counts = np.zeros((once(slots).shape[1], num_groups + 1))
    row_starts = np.arange(len(counts)) * counts.shape[1]
    for slot, group in zip(once(slots), group_of_slot, strict=True):
        counts.ravel()[row_starts + group[slot]] += 1
    counts /= len(slots)
    return np.broadcast_to(counts, (slots.shape[1], num_groups + 1))
