"""The default sampler: groups move with the reliabilities and latent times summed out."""

from jaxtyping import Array, PRNGKeyArray

from wand_jax.model.partitions import count_occupied
from wand_jax.model.prior import WANDPrior
from wand_jax.model.stages import Rows, log_likelihoods, log_pool_totals, stages_of
from wand_jax.sampler.noise import Noise, with_noise
from wand_jax.sampler.state import Data, Latents
from wand_jax.sampler.updates.concentrations import draw_concentration
from wand_jax.sampler.updates.groups import draw_informative, scan_rankers, weigh_evidence
from wand_jax.sampler.updates.skills import draw_skills
from wand_jax.sampler.updates.slots import finish_slots
from wand_jax.sampler.updates.stretch import stretch_skills
from wand_jax.sampler.updates.tiers import scan_entities
from wand_jax.sampler.updates.ties import break_ties
from wand_jax.sampler.updates.times import draw_log_times, stage_slots, tally

SCANS = 4
"""Scanning the rankers costs far less than their likelihoods, and groups mix slowest."""


def sweep(key: PRNGKeyArray, data: Data, prior: WANDPrior, latents: Latents) -> Latents:
    return with_noise(key, lambda noise: _sweep(noise, data, prior, latents))


def _sweep(noise: Noise, data: Data, prior: WANDPrior, latents: Latents) -> Latents:
    num_rankers, num_slots, slots = len(latents.group), prior.max_groups, latents.slots

    if isinstance(data, Rows):
        strict_order = break_ties(noise, data, latents)
        stages = stages_of(data._replace(ordering=strict_order), num_rankers)
    else:
        strict_order, stages = None, data

    log_total = log_pool_totals(stages, slots.log_skill)
    log_likelihood = log_likelihoods(stages, slots.log_skill, log_total)
    evidence = weigh_evidence(prior, log_likelihood, stages.log_random)

    def regroup(noise: Noise, current: tuple[Array, Array]) -> tuple[Array, Array]:
        group, alpha = current
        group = scan_rankers(noise, group, alpha, evidence)
        num_groups = count_occupied(group, num_slots)
        return group, draw_concentration(noise, prior.alpha, alpha, num_groups, num_rankers)

    group, alpha = noise.repeat(SCANS, regroup, (latents.group, latents.alpha))
    informative = draw_informative(noise, group, evidence)

    slot = stage_slots(stages, group, informative, num_slots)
    slots, own_total = stretch_skills(
        noise, prior, stages, slots, slot, log_total[stages.pool, slot]
    )
    counts = tally(stages, draw_log_times(noise, own_total), slot, num_slots)

    # An empty slot has no wins or exposure, so these same updates keep it a draw from the prior.
    tiers = draw_skills(noise, prior, scan_entities(noise, prior, slots, counts), counts)
    return Latents(
        alpha, group, informative, finish_slots(noise, prior, slots, tiers), strict_order
    )
