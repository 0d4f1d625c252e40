"""Refuse a run that cannot fit in memory, before it starts."""

import contextlib
from pathlib import Path

import jax
import psutil

from wand_jax.data.rankings import Rankings
from wand_jax.model.prior import WANDPrior, has_level
from wand_jax.sampler.target import can_pool

_CONTAINER_LIMITS = "/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"
_DRAW_BYTES = 40_000
_MOST_SPACING = 16

_FIXED_BYTES = 700_000_000
"""The compiler, the libraries that load late, and the summaries' blocks of work."""
_BYTES_A_PLACE = 80
_BYTES_A_POOLED_PLACE = 150
_POOLS_A_ROW, _ORDERS_A_TIED_ROW = 6, 4
"""With more, the rankings are laid out as lists, which need no such tables."""
_COPIES_OF_DRAWS = 4
"""As made, stacked, and written to a file; and those from under a lower cap."""
_COPIES_OF_SITES = 8
"""Those, and the summaries' in float64."""
_BYTES_A_PAIR = 32
"""Of entities, in the tables behind a group's tiers."""


def site_spacing(num_rankers: int, num_skills: int, num_terms: int = 0) -> int:
    """Every ranker's group in every draw would be gigabytes, and adds little to the summaries."""
    size = _bytes_a_draw(num_rankers, num_skills, num_terms)
    return min(1 << (size // _DRAW_BYTES).bit_length(), _MOST_SPACING)


def check_memory(rankings: Rankings, prior: WANDPrior, num_threads: int, num_draws: int) -> None:
    needed = bytes_needed(rankings, prior, num_threads, num_draws)
    if needed > (free := _free_bytes()):
        advice = "Analyse a sample, or use a larger machine."
        if not (can_pool(rankings, prior) or rankings.has_ties):
            advice += " One ranking for all needs far less: --max-groups 1 --p-informative 1."
        raise MemoryError(
            f"{rankings.num_rankers:,} rankers of {rankings.num_entities:,} entities in "
            f"{prior.max_groups:,} group slots may need {needed / 1e9:,.1f} GB of memory, and "
            f"{free / 1e9:,.1f} GB are free. {advice}"
        )


def bytes_needed(rankings: Rankings, prior: WANDPrior, num_threads: int, num_draws: int) -> int:
    """What a run adds to its process at the peak, with saving and the report. It errs high.

    benchmarks/memory.py sets it beside measured peaks.
    """
    entities, slots, width = rankings.num_entities, prior.max_groups, rankings.ordering.shape[1]
    rankers, rows, pooled = rankings.num_rankers, rankings.num_rankings, 0
    if can_pool(rankings, prior):
        rankers, rows, pooled = 1, 1, _BYTES_A_POOLED_PLACE * rows * width
    pools = min(2**entities, _POOLS_A_ROW * rows)
    orders = rows * (_ORDERS_A_TIED_ROW if rankings.has_ties else 1)
    tables = 4 * slots * (4 * rankers + 4 * orders + 8 * pools + 80 * entities)
    sampling = _BYTES_A_PLACE * rows * width * (1 + num_threads) + num_threads * tables

    terms = rankers * (entities + len(prior.terms)) if prior.personal else 0
    if has_level(prior):  # every entity that was considered has a place
        places = rows * _most_considered(rankings)
        sampling += num_threads * 16 * slots * (places + terms)

    sizes = rankers, slots * entities, terms
    sites = _bytes_a_draw(*sizes) // site_spacing(*sizes)
    draws = num_draws * (_COPIES_OF_SITES * sites + _COPIES_OF_DRAWS * 8 * entities)
    summaries = _BYTES_A_PAIR * entities**2 + 16 * slots * rankers
    widening = 2 if jax.enable_x64.value else 1
    return _FIXED_BYTES + widening * (sampling + draws) + summaries + pooled


def _most_considered(rankings: Rankings) -> int:
    arrays = rankings.tree_flatten()[0]
    listed = arrays.ordering.shape[1] + arrays.unranked.shape[1]
    return rankings.num_entities if arrays.considered_all.any() else listed


def _bytes_a_draw(num_rankers: int, num_skills: int, num_terms: int) -> int:
    return 2 * num_rankers + 8 * num_skills + 4 * num_terms


def _free_bytes() -> int:
    free = psutil.virtual_memory().available
    for limit in _CONTAINER_LIMITS:
        with contextlib.suppress(OSError, ValueError):  # no such file, or "max"
            free = min(free, int(Path(limit).read_text()))
    return int(free)
