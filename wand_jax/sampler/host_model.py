"""Find the call of `wand_model` in a user's model, and check that the kernel suits that model."""

from collections.abc import Callable, Mapping
from typing import Any

import jax
from numpyro import handlers
from numpyro.infer.initialization import init_to_sample
from numpyro.ops.provenance import eval_provenance
from numpyro.primitives import Messenger

from wand_jax.data.rankings import Rankings
from wand_jax.model.close_ties import THETA
from wand_jax.model.prior import WANDPrior, is_learned
from wand_jax.model.wand import CALL_MESSAGE, SITE_MARK
from wand_jax.sampler.numpyro_internals import handlers_inside

Model = Callable[[], Any]
"""A NumPyro model with its arguments bound."""

_OWN_PLATES = {"slot", "ranker", "ranking"}
_OWN_SITES = {"alpha", "gamma", "group", "tier", "log_skill", "informative", "rankings"}
_DERIVED = {"skill", "num_groups"}
_NO_CALL = "WANDKernel needs a model that calls wand_model(rankings, prior) once"


def _with_any_values(model: Model) -> Model:
    """Give each latent site a value, even one whose improper prior cannot be sampled."""
    return handlers.substitute(
        handlers.seed(model, 0),
        substitute_fn=lambda site: init_to_sample(site) if site["value"] is None else None,
    )


class _Found(Exception):
    """Carries the arguments out, and spares running the rest of the model."""


class _StopAtCall(Messenger):
    def process_message(self, msg: dict[str, Any]) -> None:
        if msg["type"] == CALL_MESSAGE:
            raise _Found(*msg["value"])


def find_arguments(model: Model) -> tuple[Rankings, WANDPrior, tuple[str, ...]]:
    """The rankings and whole prior of the model's `wand_model`, and what the prior left open."""
    try:
        with _StopAtCall():
            _with_any_values(model)()
    except _Found as found:
        return found.args
    raise ValueError(f"{_NO_CALL}, and this one never does.")


class _WatchCall(Messenger):
    """Refuses a second call, and handlers between here and the call that fix its sites."""

    calls = 0

    def process_message(self, msg: dict[str, Any]) -> None:
        if msg["type"] != CALL_MESSAGE:
            return
        self.calls += 1
        if self.calls > 1:
            raise ValueError(f"{_NO_CALL}, and this one calls it again.")
        prior = msg["value"][1]
        own = _OWN_SITES | {
            n for n in ("p_informative", "skill_shape") if is_learned(getattr(prior, n))
        }
        own |= {THETA, "tied_pair"} if prior.ties == "close" else set()
        own |= {"effect_mean"} if prior.effects else set()
        own |= {"spread", "departure"} if prior.personal else set()
        own |= {"habit_sd", "habit"} if prior.personal and prior.terms else set()
        for handler in handlers_inside(self):
            if isinstance(handler, handlers.condition | handlers.substitute | handlers.do):
                # One that works through a function could fix any site.
                fixed = own if handler.data is None else own.intersection(handler.data)
                for name in sorted(fixed):
                    raise ValueError(_altered(name, "is fixed by a handler or by another block"))

    def postprocess_message(self, msg: dict[str, Any]) -> None:
        if msg["type"] == "sample" and SITE_MARK in msg["infer"]:
            _check_own_site(msg)


def _altered(name: str, how: str) -> str:
    return (
        f"The site {name!r} of wand_model {how}, so WANDKernel's updates would be wrong. "
        "Call wand_model plainly, give its block all of wand_sites, and set the rest through "
        "WANDPrior."
    )


def _check_own_site(site: Mapping[str, Any]) -> None:
    name = site["infer"][SITE_MARK]
    faults = {
        "is renamed": site["name"] != name,
        "is scaled": site["scale"] is not None,
        "is masked": "Masked" in str(jax.tree.structure(site["fn"])),
        "is inside a plate": any(f.name not in _OWN_PLATES for f in site["cond_indep_stack"]),
        "is conditioned differently": site["is_observed"] != (name in ("rankings", "tied_pair")),
    }
    for how, is_so in faults.items():
        if is_so:
            raise ValueError(_altered(name, how))


def _trace(model: Model, values: Mapping[str, Any]) -> dict[str, Any]:
    given = handlers.substitute(_WatchCall(model), data=dict(values))
    return dict(handlers.trace(_with_any_values(given)).get_trace())


def check_model(model: Model, latent_shapes: Mapping[str, Any]) -> bool:
    """Raise unless the Gibbs updates are exact for this model. Nothing is computed.

    Returns whether the model has deterministic sites of its own.
    """
    has_deterministic = False

    def other_log_probs(**values: Any) -> dict[str, Any]:
        nonlocal has_deterministic
        trace = _trace(model, values)
        samples = {name: site for name, site in trace.items() if site["type"] == "sample"}
        others = {name: site for name, site in samples.items() if SITE_MARK not in site["infer"]}
        for name in sorted({"rankings", *latent_shapes} - samples.keys()):
            raise ValueError(_altered(name, "is hidden or reparameterised"))
        if unowned := [name for name, site in others.items() if not site["is_observed"]]:
            raise ValueError(
                f"WANDKernel does not update the latent sites {unowned}. Give them a block: "
                "Gibbs([(WANDKernel(model), wand_sites), (NUTS(model), None)])."
            )
        has_deterministic = any(
            site["type"] == "deterministic" and name not in _OWN_SITES | _DERIVED
            for name, site in trace.items()
        )
        return {
            n: (site["fn"].log_prob(site["value"]), site["scale"]) for n, site in others.items()
        }

    for name, sources in eval_provenance(other_log_probs, **latent_shapes).items():
        if parents := sorted(frozenset().union(*(source or () for source in sources))):
            raise ValueError(
                f"The site {name!r} depends on {parents} of wand_model, which WANDKernel would "
                "update without regard to it. Only wand_model's prior may depend on other sites."
            )
    return has_deterministic


def own_site_types(model: Model) -> dict[str, str]:
    """Whether each site of the model, other than those of `wand_model`, is sampled or derived."""
    types = {}

    def note() -> None:
        for name, site in handlers.trace(_with_any_values(model)).get_trace().items():
            if name not in _OWN_SITES | _DERIVED and SITE_MARK not in site.get("infer", ()):
                types[name] = site["type"]

    jax.eval_shape(note)
    return types


def deterministic_sites(model: Model, values: Mapping[str, Any]) -> dict[str, Any]:
    """`values` are the sites of `wand_model`."""
    trace = _trace(model, values)
    return {name: site["value"] for name, site in trace.items() if site["type"] == "deterministic"}
