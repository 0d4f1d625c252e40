"""The default sampler: groups move with the reliabilities and latent times summed out."""

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Int, PRNGKeyArray

from wand_jax.model.ballots import Ballots
from wand_jax.model.partitions import count_occupied, slot_sizes
from wand_jax.model.pools import log_totals
from wand_jax.model.prior import WANDPrior
from wand_jax.model.stages import Rows, Stages, log_likelihoods, stages_of
from wand_jax.sampler.noise import Noise, with_noise
from wand_jax.sampler.state import Data, Latents, Slots
from wand_jax.sampler.updates.concentrations import draw_concentration
from wand_jax.sampler.updates.groups import Evidence, draw_informative, scan_rankers, weigh_evidence
from wand_jax.sampler.updates.skills import draw_skills
from wand_jax.sampler.updates.slots import finish_slots
from wand_jax.sampler.updates.stretch import stretch_skills
from wand_jax.sampler.updates.summed_out import move_groups_together
from wand_jax.sampler.updates.tiers import scan_cost, scan_entities
from wand_jax.sampler.updates.ties import break_ties
from wand_jax.sampler.updates.times import count_choices, draw_tally, stage_slots

_SCANS = 4
"""Without gradient steps the groups mix slowest, and further scans reuse the likelihoods."""


def sweep(key: PRNGKeyArray, data: Data, prior: WANDPrior, latents: Latents) -> Latents:
    return with_noise(key, lambda noise: _sweep(noise, data, prior, latents))


def _sweep(noise: Noise, data: Data, prior: WANDPrior, latents: Latents) -> Latents:
    if isinstance(data, Rows):
        strict_order = break_ties(noise, data, latents)
        latents = latents._replace(strict_order=strict_order)
        data = stages_of(data._replace(ordering=strict_order), len(latents.group))
    if isinstance(data, Ballots):
        latents = move_groups_together(noise, prior, data, latents)
        stages, scans = data.stages, 1
    else:
        stages, scans = data, _SCANS

    log_total = log_totals(stages.pools, latents.slots.log_skill)
    evidence = _evidence(prior, data, latents.slots, log_total)
    group, alpha = _regroup(noise, prior, latents, evidence, scans)
    informative = draw_informative(noise, group, evidence)
    latents = latents._replace(group=group, alpha=alpha, informative=informative)

    chosen = _slots_worth_updating(noise, stages, group, prior.max_groups)
    return latents._replace(slots=_update_slots(noise, prior, stages, latents, chosen, log_total))


def _evidence(
    prior: WANDPrior, data: Stages | Ballots, slots: Slots, log_total: Float[Array, "pools slots"]
) -> Evidence:
    if isinstance(data, Ballots):
        by_ballot = _evidence(prior, data.distinct, slots, log_total)
        return Evidence(*(table[data.ballot] for table in by_ballot))
    return weigh_evidence(prior, log_likelihoods(data, slots.log_skill, log_total), data.log_random)


def _regroup(
    noise: Noise, prior: WANDPrior, latents: Latents, evidence: Evidence, scans: int
) -> tuple[Int[Array, " rankers"], Float[Array, ""]]:
    def once(noise: Noise, current: tuple[Array, Array]) -> tuple[Array, Array]:
        group, alpha = current
        group = scan_rankers(noise, group, alpha, evidence)
        num_groups = count_occupied(group, prior.max_groups)
        return group, draw_concentration(noise, prior.alpha, alpha, num_groups, len(group))

    return noise.repeat(scans, once, (latents.group, latents.alpha))


def _slots_worth_updating(
    noise: Noise, stages: Stages, group: Int[Array, " rankers"], num_slots: int
) -> Int[Array, " chosen"]:
    """A random few slots, mostly the large ones, where updating all would cost most of a sweep.

    A slot's tiers are costly, and most slots are empty. The choice depends on the groups alone,
    which the slots' updates leave as they are, so it does not change the posterior.
    """
    affordable = 5 * len(stages.chosen) // scan_cost(stages.pools.size[1])
    count = max(affordable, 4, num_slots // 4)
    if count >= num_slots:
        return jnp.arange(num_slots)
    priority = (slot_sizes(group, num_slots) + 0.25) / noise.exponential(num_slots)
    return jax.lax.top_k(priority, count)[1]


def _update_slots(
    noise: Noise,
    prior: WANDPrior,
    stages: Stages,
    latents: Latents,
    chosen: Int[Array, " chosen"],
    log_total: Float[Array, "pools slots"],
) -> Slots:
    """An empty slot has no wins or exposure, so these same updates keep it a prior draw."""
    count = len(chosen)
    slots = jax.tree.map(lambda table: table[chosen], latents.slots)
    position = jnp.full(prior.max_groups, count).at[chosen].set(jnp.arange(count))
    slot = stage_slots(stages, position[latents.group], latents.informative, count)
    choices, log_total = count_choices(stages, slot, count), log_total[:, chosen]

    slots, log_total = stretch_skills(noise, prior, stages.pools, slots, choices, log_total)
    tally = draw_tally(noise, stages, slot, choices, log_total)
    tiers = scan_entities(noise, prior, slots, tally)
    tiers = draw_skills(noise, prior, tiers, tally)
    slots = finish_slots(noise, prior, slots, tiers)
    return jax.tree.map(lambda table, rows: table.at[chosen].set(rows), latents.slots, slots)
