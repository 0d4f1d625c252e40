"""The NumPyro kernel."""

import copy
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, Literal, NamedTuple, Self

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Int, PRNGKeyArray
from numpyro.infer.mcmc import MCMCKernel
from numpyro.util import identity, is_prng_key

from wand_jax.arguments import whole_number
from wand_jax.data.rankings import Rankings
from wand_jax.likelihood.interface import Likelihood
from wand_jax.likelihood.layouts import lay_out
from wand_jax.model.close_ties import THETA
from wand_jax.model.prior import WANDPrior, is_learned
from wand_jax.model.wand import wand_model
from wand_jax.sampler import host_model
from wand_jax.sampler.collapsed import Collapsed
from wand_jax.sampler.neal8 import Neal8
from wand_jax.sampler.noise import with_noise
from wand_jax.sampler.prior_draws import redraw_empty_slots
from wand_jax.sampler.sites import Sites, check_start, from_sites, to_sites
from wand_jax.sampler.start import draw_start, start_from
from wand_jax.sampler.state import Hotter, Latents
from wand_jax.sampler.steps import Sweep, run_sweeps
from wand_jax.sampler.tempering import Tempered, with_rungs

_POWER_RATIO = 0.9

Args = tuple[Any, ...]
Kwargs = Mapping[str, Any] | None


class WANDState(NamedTuple):
    z: Sites
    """The sites of `wand_model`."""
    at_cap: Float[Array, ""]
    """The share of this step's sweeps that ended with every group slot taken."""
    strict_order: Int[Array, "rows width"] | None
    """The rankings with their ties broken; None if there are no ties."""
    rng_key: PRNGKeyArray
    clock: Int[Array, ""]
    """Counts the sweeps."""
    hotter: Hotter | None
    """Under tempering, the states of the other rungs."""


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

    The extra field `at_cap` is always collected. Unless it stays at 0, `max_groups` is shaping
    the posterior.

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
        self._has_deterministic = False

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
        shape = rankings.num_rankers, rankings.num_entities, self._rungs
        order = rankings.ordering if rankings.has_ties else None
        start = partial(_start, shape, rankings.ranker, order, prior)
        for_all_chains = start if is_prng_key(rng_key) else jax.vmap(start)

        if self.model is not wand_model:
            sites = jax.eval_shape(start, jax.random.key(0), {}).z
            self._has_deterministic = host_model.check_model(model, _sampled(sites, prior))
        if init_params:
            check_start(init_params, jax.eval_shape(for_all_chains, rng_key, {}).z, prior)
        return for_all_chains(rng_key, dict(init_params or {}))

    def sample(self, state: WANDState, model_args: Args, model_kwargs: Kwargs) -> WANDState:
        rankings, prior, _ = host_model.find_arguments(self._bind(model_args, model_kwargs))
        _check_state_fits(state, rankings, prior)
        sweep: Sweep = self._neal8 or Collapsed.suited_to(rankings)
        sweep = sweep if state.hotter is None else Tempered(sweep)
        step = partial(_step, sweep, self.sweeps, lay_out(rankings, prior), prior)
        return (step if is_prng_key(state.rng_key) else jax.vmap(step))(state)

    def postprocess_fn(self, model_args: Args, model_kwargs: Kwargs) -> Callable[[Sites], Sites]:
        if not self._has_deterministic:
            return identity
        model = self._bind(model_args, model_kwargs)
        return lambda sites: host_model.deterministic_sites(model, sites) | sites

    def get_constrain_fn(self, model_args: Args, model_kwargs: Kwargs) -> Callable[[Sites], Sites]:
        return identity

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
        kernel.model = wrapper(self.model)
        return kernel

    def _bind(self, model_args: Args, model_kwargs: Kwargs) -> host_model.Model:
        return partial(self.model, *model_args, **(model_kwargs or {}))


def _sampled(sites: Mapping[str, Any], prior: WANDPrior) -> dict[str, Any]:
    """The sites that are sample statements in the model."""
    fixed = {name for name in ("alpha", "gamma") if not is_learned(getattr(prior, name))}
    return {name: sites[name] for name in sites.keys() - fixed - {"skill", "num_groups"}}


def _check_state_fits(state: WANDState, rankings: Rankings, prior: WANDPrior) -> None:
    found = state.z["group"].shape[-1], *state.z["tier"].shape[-2:], state.strict_order is not None
    expected = rankings.num_rankers, prior.max_groups, rankings.num_entities, rankings.has_ties
    if found != expected:
        raise ValueError(
            f"The state has (rankers, slots, entities, ties) = {found}, but the rankings and "
            f"prior have {expected}. Set post_warmup_state to None to start afresh."
        )
    if (THETA in state.z) != (prior.ties == "close"):
        raise ValueError(
            "The state comes from another meaning of ties. Set post_warmup_state to None."
        )


def _state(latents: Latents, prior: WANDPrior, at_cap: Array, key: PRNGKeyArray) -> WANDState:
    sites = to_sites(latents, prior)
    return WANDState(sites, at_cap, latents.strict_order, key, latents.clock, latents.hotter)


@partial(jax.jit, static_argnums=0)
def _start(
    shape: tuple[int, int, int],
    ranker: Int[Array, " rows"],
    order: Int[Array, "rows width"] | None,
    prior: WANDPrior,
    key: PRNGKeyArray,
    given: Sites,
) -> WANDState:
    """`shape` is (rankers, entities, rungs)."""
    key, start_key, number_key = jax.random.split(key, 3)
    number = jax.random.randint(number_key, (), 0, 4)
    latents = with_noise(
        start_key, lambda noise: draw_start(noise.uniform, number, prior, shape[:2], ranker, order)
    )
    latents = with_rungs(start_from(latents, prior, given), shape[2], _POWER_RATIO)
    return _state(latents, prior, jnp.zeros(()), key)


@partial(jax.jit, static_argnums=0)
def _step(
    sweep: Sweep, sweeps: int, likelihood: Likelihood, prior: WANDPrior, state: WANDState
) -> WANDState:
    key, empty_key, sweep_key = jax.random.split(state.rng_key, 3)
    latents = from_sites(state.z, prior, state.strict_order, state.clock)
    # Another block of `Gibbs` may have changed the prior, with no regard to the empty slots.
    latents = redraw_empty_slots(empty_key, prior, latents)._replace(hotter=state.hotter)
    latents, at_cap = run_sweeps(sweep, sweep_key, likelihood, prior, latents, sweeps)
    return _state(latents, prior, at_cap, key)
