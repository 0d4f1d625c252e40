"""The NumPyro kernel."""

import copy
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, Literal, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, PRNGKeyArray
from numpyro.infer.mcmc import MCMCKernel
from numpyro.util import is_prng_key

from wand_jax.arguments import whole_number
from wand_jax.data.rankings import Rankings
from wand_jax.model.plackett_luce import positive_skill
from wand_jax.model.prior import WANDPrior, has_level, is_learned
from wand_jax.model.wand import wand_model
from wand_jax.sampler import host_model
from wand_jax.sampler.label_free import label_free, of_start
from wand_jax.sampler.neal8 import Neal8
from wand_jax.sampler.prior_draws import redraw_empty_slots
from wand_jax.sampler.sites import SHARED, Sites, check_start, to_sites, with_concentrations_of
from wand_jax.sampler.start import draw_starts, start_from
from wand_jax.sampler.state import Latents
from wand_jax.sampler.steps import Sweep, run_sweeps
from wand_jax.sampler.target import Target, needs_bands, resized, target_of
from wand_jax.sampler.tempering import Tempered, with_rungs

_POWER_RATIO = 0.9

Args = tuple[Any, ...]
Kwargs = Mapping[str, Any] | None


class WANDState(NamedTuple):
    """A step reads the first two, and reports the others."""

    latents: Latents
    rng_key: PRNGKeyArray
    z: Any = None
    """The `Sites` of `wand_model`, and the quantities that are free of labels."""
    at_cap: Float[Array, ""] | None = None
    """The share of this step's sweeps that ended with every group slot taken."""
    bands: dict[str, Float[Array, " bands"]] | None = None

    @property
    def monitor(self) -> dict[str, Array]:
        """All that chains are judged by."""
        return self.z.label_free() | self.bands


class WANDKernel(MCMCKernel):
    """An exact Gibbs sampler for `wand_model`, with nothing to adapt.

    Args:
        model: `wand_model`, or a model that calls it once. If that has latent sites of its own,
            use the kernel as a block of `numpyro.infer.Gibbs`, with `wand_sites`.
        sampler: "collapsed" moves rankers with their reliabilities and latent times summed out.
            "neal8" is the paper's algorithm, which is far slower and takes no ties.
        sweeps: the number of sweeps in one NumPyro step.
        num_auxiliary: for "neal8", the numbers of auxiliary groups and tiers (m^r, m^e).
        rungs: above 1, each chain is tempered, at that many times the cost. Try 8 where rankers
            gave much data, and chains disagree.

    Beside the sites of `wand_model`, it records quantities that do not depend on slot labels, and
    `MCMC.print_summary` shows those alone. The extra field `at_cap` is always collected.
    Unless it stays at 0, `max_groups` is shaping the posterior.

    >>> from numpyro.infer import MCMC
    >>> rankings = Rankings.from_orderings([["tea", "coffee"], ["juice"]], unranked="below")
    >>> mcmc = MCMC(WANDKernel(), num_warmup=10, num_samples=20, progress_bar=False)
    >>> mcmc.run(jax.random.key(0), rankings, WANDPrior(max_groups=2))
    >>> mcmc.get_samples()["skill"].shape
    (20, 2, 3)

    Reference: Johnson, Henderson and Boys, Revealing subgroup structure in ranked data using a
    Bayesian WAND.
    """

    sample_field = "z"
    default_fields = ("z", "at_cap")

    def __init__(
        self,
        model: Callable[..., Any] = wand_model,
        *,
        sampler: Literal["collapsed", "neal8"] = "collapsed",
        sweeps: int = 10,
        num_auxiliary: tuple[int, int] = (3, 3),
        rungs: int = 1,
    ) -> None:
        if not callable(model):
            raise TypeError(
                f"The model must be a function, not {type(model).__name__}. "
                "Rankings and prior go to MCMC.run(key, rankings, prior)."
            )
        if sampler not in ("collapsed", "neal8"):
            raise ValueError(f'sampler must be "collapsed" or "neal8", not {sampler!r}.')
        if not isinstance(num_auxiliary, tuple | list) or len(num_auxiliary) != 2:
            raise ValueError(f"num_auxiliary must be (groups, tiers), not {num_auxiliary!r}.")
        neal8 = Neal8(*(whole_number("num_auxiliary", number) for number in num_auxiliary))
        self.model = model
        self.sweeps = whole_number("sweeps", sweeps)
        self._rungs = whole_number("rungs", rungs)
        self._neal8 = neal8 if sampler == "neal8" else None
        if self._neal8 and self._rungs > 1:
            raise ValueError('sampler="neal8" has no tempering. Leave out rungs.')
        self._has_deterministic = self._is_block = False

    def init(
        self,
        rng_key: PRNGKeyArray,
        num_warmup: int,
        init_params: Mapping[str, Any] | None = None,
        model_args: Args = (),
        model_kwargs: Kwargs = None,
    ) -> WANDState:
        model = self._bind(model_args, model_kwargs)
        rankings, prior, _ = host_model.find_arguments(model)
        if rankings.has_ties and self._neal8:
            raise ValueError('sampler="neal8" takes no ties. Use the default sampler.')
        state = self._start(rng_key, rankings, prior, {})
        if self.model is not wand_model:
            self._has_deterministic = host_model.check_model(model, _sampled(state, prior))
        check_start(init_params or {}, state.z, prior)
        return self._start(rng_key, rankings, prior, dict(init_params)) if init_params else state

    def sample(self, state: WANDState, model_args: Args, model_kwargs: Kwargs) -> WANDState:
        """The arguments are the model's, or a `Target` that was laid out beforehand."""
        if model_args and isinstance(model_args[0], Target):
            (target,) = model_args
        else:
            rankings, prior, _ = host_model.find_arguments(self._bind(model_args, model_kwargs))
            _check_state_fits(state.latents, rankings, prior)
            target = target_of(rankings, prior, may_pool=not self._neal8 and self._rungs == 1)
        step = partial(_step, self._neal8 or target.sweep, self._is_block, self.sweeps, target)
        return (step if is_prng_key(state.rng_key) else jax.vmap(step))(
            state.latents, state.rng_key
        )

    def postprocess_fn(self, model_args: Args, model_kwargs: Kwargs) -> Callable[[Sites], Any]:
        if not self._has_deterministic:
            return Sites.whole
        model = self._bind(model_args, model_kwargs)
        return lambda z: z.whole() | host_model.deterministic_sites(model, z.of_model())

    def get_constrain_fn(self, model_args: Args, model_kwargs: Kwargs) -> Callable[[Sites], Any]:
        """`Gibbs` also passes plain dictionaries."""
        return lambda z: z.whole() if isinstance(z, Sites) else z

    def get_diagnostics_str(self, state: WANDState) -> str:
        return f"groups: {state.z['num_groups']}"

    def refresh(self, state: WANDState, model_args: Args, model_kwargs: Kwargs) -> WANDState:
        """Nothing in the state depends on other blocks: each step reads the prior afresh."""
        return state

    def wrap_model(self, wrapper: Callable[[Any], Any]) -> Self:
        if self._rungs > 1:
            raise ValueError(
                "A tempered WANDKernel cannot be a block of Gibbs: the other blocks would change "
                "the prior with no regard to the hotter rungs. Leave out rungs."
            )
        kernel = copy.copy(self)
        kernel.model, kernel._is_block = wrapper(self.model), True
        return kernel

    def _bind(self, model_args: Args, model_kwargs: Kwargs) -> host_model.Model:
        return partial(self.model, *model_args, **(model_kwargs or {}))

    def _start(self, key: Any, rankings: Rankings, prior: WANDPrior, given: Any) -> WANDState:
        latents = draw_starts(key, rankings, prior)
        latents = start_from(latents, prior, given) if given else latents
        sites, latents = to_sites(latents, prior), with_rungs(latents, self._rungs, _POWER_RATIO)
        quantities = of_start(sites, needs_bands(rankings, prior))
        return _state(
            latents, key, sites, quantities, np.zeros(latents.alpha.shape, latents.alpha.dtype)
        )


def _sampled(state: WANDState, prior: WANDPrior) -> dict[str, jax.ShapeDtypeStruct]:
    """The shapes, in one chain, of the sites that are sample statements in the model."""
    fixed = {name for name in ("alpha", "gamma") if not is_learned(getattr(prior, name))}
    return {
        name: jax.ShapeDtypeStruct(site.shape[state.latents.alpha.ndim :], site.dtype)
        for name, site in to_sites(state.latents, prior).items()
        if name not in fixed
    }


def _check_state_fits(latents: Latents, rankings: Rankings, prior: WANDPrior) -> None:
    found = (
        latents.group.shape[-1],
        *latents.slots.tier.shape[-2:],
        latents.strict_order is not None,
    )
    expected = rankings.num_rankers, prior.max_groups, rankings.num_entities, rankings.has_ties
    if found != expected:
        raise ValueError(
            f"The state has (rankers, slots, entities, ties) = {found}, but the rankings and "
            f"prior have {expected}. Set post_warmup_state to None to start afresh."
        )
    level, learned = latents.level, (latents.p_informative, latents.skill_shape)
    held = [part is not None for part in (*learned, level, level and level.sd)]
    meant = [*map(is_learned, (prior.p_informative, prior.skill_shape)), has_level(prior)]
    if held != [*meant, prior.personal] or (level and level.mean.shape[-1] != len(prior.terms)):
        raise ValueError(
            "The state comes from a prior that learns other parameters, or has other effects, or "
            "another meaning of ties. Set post_warmup_state to None."
        )


def _state(latents: Latents, key: Any, sites: Any, quantities: Any, at_cap: Any) -> WANDState:
    bands = {name: quantities.pop(name) for name in list(quantities) if name.startswith("band_")}
    quantities |= {name: sites.pop(name) for name in SHARED if name in sites}
    sites["skill"] = positive_skill(sites["log_skill"])
    return WANDState(latents, key, Sites.of(quantities, sites), at_cap, bands)


@partial(jax.jit, static_argnums=(0, 1))
def _step(
    sweep: Sweep, is_block: bool, sweeps: int, target: Target, latents: Latents, key: PRNGKeyArray
) -> WANDState:
    """A chain can keep its key, since the clock gives each sweep other numbers."""
    prior, num_rankers = target.prior, len(latents.group)
    if latents.hotter is None:
        latents = with_concentrations_of(prior, latents)
    else:
        sweep = Tempered(sweep)
    if is_block:  # the others may have changed the prior, with no regard to the empty slots
        key, empty_key = jax.random.split(key)
        latents = redraw_empty_slots(empty_key, prior, latents)
    latents = resized(latents, 1, 0) if target.is_pooled else latents
    latents, at_cap = run_sweeps(sweep, key, target.likelihood, prior, latents, sweeps)
    quantities = label_free(target, to_sites(latents, prior))
    group, informative = (
        jnp.broadcast_to(part, num_rankers) for part in (latents.group, latents.informative)
    )
    latents = latents._replace(group=group, informative=informative)
    return _state(latents, key, to_sites(latents, prior), quantities, at_cap)
