"""All that is read of NumPyro's private names, for want of a public way."""

from functools import partial
from typing import Any

from numpyro.primitives import _PYRO_STACK, Messenger


def handlers_inside(handler: Messenger) -> list[Messenger]:
    """Those that are active between it and the statement that is being run."""
    return _PYRO_STACK[_PYRO_STACK.index(handler) + 1 :]


def model_as_run(mcmc: Any) -> partial[Any]:
    """The model, bound to the arguments of the last `run`. ArviZ reads them in the same way."""
    return partial(mcmc.sampler.model, *mcmc._args, **mcmc._kwargs)
