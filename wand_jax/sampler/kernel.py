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
from wand_jax.model.prior import WANDPrior, is_learned
from wand_jax.model.wand import wand_model
from wand_jax.sampler import collapsed, host_model
from wand_jax.sampler.neal8 import Neal8
from wand_jax.sampler.sites import Sites, check_start, from_sites, to_sites
from wand_jax.sampler.start import draw_start, start_from
from wand_jax.sampler.state import Data, prepare
from wand_jax.sampler.steps import Sweep, run_sweeps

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


class WANDKernel(MCMCKernel):
    """An exact Gibbs sampler for `wand_model`, with nothing to adapt.

    Args:
        model: `wand_model`, or a model that calls it once. If that has latent sites of its own,
            use the kernel as a block of `numpyro.infer.Gibbs`, with `wand_sites`.
        sampler: "collapsed" moves rankers with their reliabilities and latent times summed out.
            "neal8" is the paper's algorithm, which is far slower and takes no ties.
        sweeps: the number of sweeps in one NumPyro step.
        num_auxiliary: for "neal8", the numbers of auxiliary groups and tiers (m^r, m^e).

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
        self._sweep: Sweep = neal8 if sampler == "neal8" else collapsed.sweep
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
        rankings, prior = host_model.find_arguments(model)
        if rankings.has_ties and isinstance(self._sweep, Neal8):
            raise ValueError('sampler="neal8" takes no ties. Use the default sampler.')
        shape = rankings.num_rankers, rankings.num_entities
        start = partial(_start, shape, prepare(rankings, prior), prior)
        for_all_chains = start if is_prng_key(rng_key) else jax.vmap(start)

        if self.model is not wand_model:
            sites = jax.eval_shape(start, jax.random.key(0), {}).z
            self._has_deterministic = host_model.check_model(model, _sampled(sites, prior))
        if init_params:
            check_start(init_params, jax.eval_shape(for_all_chains, rng_key, {}).z, prior)
        return for_all_chains(rng_key, dict(init_params or {}))

    def sample(self, state: WANDState, model_args: Args, model_kwargs: Kwargs) -> WANDState:
        rankings, prior = host_model.find_arguments(self._bind(model_args, model_kwargs))
        _check_state_fits(state, rankings, prior)
        step = partial(_step, self._sweep, self.sweeps, prepare(rankings, prior), prior)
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


@partial(jax.jit, static_argnums=0)
def _start(
    shape: tuple[int, int], data: Data, prior: WANDPrior, key: PRNGKeyArray, given: Sites
) -> WANDState:
    key, start_key = jax.random.split(key)
    latents = start_from(draw_start(start_key, data, prior, shape), prior, given)
    return WANDState(to_sites(latents, prior), jnp.zeros(()), latents.strict_order, key)


@partial(jax.jit, static_argnums=0)
def _step(sweep: Sweep, sweeps: int, data: Data, prior: WANDPrior, state: WANDState) -> WANDState:
    key, sweep_key = jax.random.split(state.rng_key)
    latents = from_sites(state.z, prior, state.strict_order)
    latents, at_cap = run_sweeps(sweep, sweep_key, data, prior, latents, sweeps)
    return WANDState(to_sites(latents, prior), at_cap, latents.strict_order, key)
