"""Random numbers for a sweep, cut from one block of uniforms."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray, Shaped

from wand_jax.likelihood.xla import computed_once, only_if
from wand_jax.sampler.threefry import uniforms

T = TypeVar("T")

_REFLECTED = 0.95


class _Kinds(NamedTuple):
    """Something for each kind of random number."""

    uniform: Any
    exponential: Any
    normal: Any


class Noise:
    """Hands out each number of its blocks once.

    A `jax.random` call has a fixed cost of several microseconds on a CPU, and a sweep would make
    dozens. Take numbers outside `lax` loops only: inside one, each turn would get the same.
    """

    def __init__(self, blocks: _Kinds | None) -> None:
        self._blocks = blocks
        self.used = dict.fromkeys(_Kinds._fields, 0)

    def uniform(self, *shape: int) -> Float[Array, "..."]:
        """Strictly between 0 and 1."""
        return self._take("uniform", shape)

    def exponential(self, *shape: int) -> Float[Array, "..."]:
        return self._take("exponential", shape)

    def normal(self, *shape: int) -> Float[Array, "..."]:
        return self._take("normal", shape)

    def pick(self, weight: Shaped[Array, " items"]) -> Int[Array, ""]:
        """An index, in proportion to `weight`."""
        return jnp.argmax(weight / self.exponential(len(weight)))

    def _take(self, kind: str, shape: tuple[int, ...]) -> Float[Array, "..."]:
        start = self.used[kind]
        self.used[kind] += math.prod(shape)
        if self._blocks is None:
            return jnp.full(shape, 0.5, float)
        return jax.lax.slice(getattr(self._blocks, kind), [start], [self.used[kind]]).reshape(shape)

    def log_sum_of_exponentials(
        self, count: Float[Array, "*cells"], num_terms: int, add_up: Callable[[Any], Array]
    ) -> Float[Array, "*cells"]:
        """The logs of Gamma(count, 1) draws, or -inf. `add_up` sums one of `num_terms` a count.

        Few exponentials are cheaper than a rejection loop. Very many would round low in float32.
        """
        if num_terms > 16 * count.size + 4096:
            return log_gamma(self.key(), count)
        return jnp.log(add_up(self.exponential))

    def key(self) -> PRNGKeyArray:
        """For draws whose number is not known in advance."""
        bits = jax.lax.bitcast_convert_type(self.uniform(2).astype(jnp.float32), jnp.uint32)
        return jax.random.wrap_key_data(bits, impl="threefry2x32")

    def repeat(self, count: int, update: Callable[["Noise", T], T], start: T) -> T:
        """Apply `update` so many times in a compiled loop, each time with numbers of its own."""
        if count == 1:
            return update(self, start)
        used = _num_used(lambda noise: update(noise, start))._asdict()
        blocks = _Kinds(*(self._take(kind, (count, size)) for kind, size in used.items()))
        if self._blocks is None:
            return start
        return jax.lax.scan(lambda now, own: (update(Noise(own), now), None), start, blocks)[0]

    def only_if(self, is_due: Bool[Array, ""], update: Callable[["Noise", T], T], value: T) -> T:
        """The update draws numbers of its own, which cost nothing unless it is due."""
        key = self.key()
        if self._blocks is None:
            return value
        return only_if(is_due, lambda now: with_noise(key, lambda own: update(own, now)), value)

    def several(self, count: Int[Array, ""], update: Callable[[Any, T, "Noise"], T], value: T) -> T:
        """As `only_if`, for any number of turns. The update is also told which turn it is."""
        key = self.key()
        if self._blocks is None:
            return value
        return jax.lax.fori_loop(
            0, count, lambda turn, now: with_noise(key, partial(update, turn, now), turn), value
        )

    def try_log_gamma(
        self, shape: Float[Array, "*draws"]
    ) -> tuple[Float[Array, "*draws"], Bool[Array, "*draws"]]:
        """The logs of Gamma(shape, 1) draws, and which of them are valid: at least 95%.

        This is one round of Marsaglia and Tsang's (2000) rejection method. An update that keeps
        its old value where the round fails is still exact, if `shape` does not depend on that
        value. So a sweep needs no rejection loop, which `jax.random.gamma` runs for each draw.
        """
        sizes, shape = shape.shape, shape.ravel()
        normal = self.normal(len(shape))
        mode = shape + 2 / 3
        step = normal * jax.lax.rsqrt(9 * mode)
        log_cube = 3 * jnp.log1p(step)
        log_ratio = normal**2 / 2 + mode * (log_cube - step * (3 + step * (3 + step)))
        slack = log_ratio + self.exponential(len(shape))
        # That drew Gamma(shape + 1). Times exp(-Exp(1) / shape) it is Gamma(shape), for shapes
        # below 1 too, and the slack of an accepted draw is a fresh Exp(1).
        log_draw = jnp.log(mode) + log_cube - slack / shape
        log_draw = computed_once(jnp.where((step > -1) & (slack > 0), log_draw, jnp.inf))
        is_valid = log_draw < jnp.inf  # as one array, both come from one pass
        return jnp.where(is_valid, log_draw, 0.0).reshape(sizes), is_valid.reshape(sizes)

    def reflect_log_gamma(
        self, shape: Float[Array, "*draws"], log_old: Float[Array, "*draws"]
    ) -> Float[Array, "*draws"]:
        """Move the logs of Gamma(shape, 1) draws to about the far side of their mode.

        The old draw plus an Exp(1) is Gamma(shape + 1), whose cube root is nearly normal. Adler's
        (1981) over-relaxation of that normal is a proposal, which `try_log_gamma`'s ratio corrects.
        """
        sizes, shape, log_old = shape.shape, shape.ravel(), log_old.ravel()
        mode = shape + 2 / 3
        old = jnp.expm1(jnp.log((jnp.exp(log_old) + self.exponential(len(shape))) / mode) / 3)
        fresh = self.normal(len(shape)) * jax.lax.rsqrt(9 * mode)
        new = math.sqrt(1 - _REFLECTED**2) * fresh - _REFLECTED * old

        def log_ratio(step: Array) -> Array:
            return mode * (3 * jnp.log1p(step) - step * (3 + step * (step - 1.5)))

        slack = jnp.minimum(log_ratio(new) - log_ratio(old), 0) + self.exponential(len(shape))
        log_draw = jnp.log(mode) + 3 * jnp.log1p(new) - slack / shape
        return computed_once(jnp.where((new > -1) & (slack > 0), log_draw, log_old)).reshape(sizes)


def with_noise(key: PRNGKeyArray, draw: Callable[[Noise], T], stream: Any = 0) -> T:
    """Call `draw` with as many numbers as it takes, which a dry run counts at trace time.

    One key gives independent numbers for each `stream`. Large helpers that take no noise are
    jitted, so that the dry run traces them for both.
    """
    return draw(Noise(_blocks(key, stream, _num_used(draw))))


def _blocks(key: PRNGKeyArray, stream: Any, sizes: _Kinds) -> _Kinds:
    """Each kind is made at once, so that XLA compiles its formula once."""
    block = computed_once(uniforms(key, stream, sum(sizes)))
    plain, for_logs, for_normals = jnp.split(block, [sizes.uniform, len(block) - sizes.normal])
    normal = math.sqrt(2) * jax.lax.erf_inv(2 * for_normals - 1)
    return _Kinds(plain, *computed_once((-jnp.log(for_logs), normal)))


def _num_used(draw: Callable[[Noise], Any]) -> _Kinds:
    dry_run = Noise(None)
    jax.eval_shape(lambda: draw(dry_run))
    return _Kinds(**dry_run.used)


def log_gamma(key: PRNGKeyArray, shape: Float[Array, "*draws"]) -> Float[Array, "*draws"]:
    """The logs of Gamma(shape, 1) draws, for where there is no old value to keep. 0 gives -inf."""

    def retry(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        tries, log_draw, done = state
        again, valid = with_noise(key, lambda noise: noise.try_log_gamma(shape), tries)
        return tries + 1, jnp.where(done, log_draw, again), done | valid

    impossible = ~((shape > 0) & jnp.isfinite(shape))
    start = jnp.array(0), jnp.where(shape == 0, -jnp.inf, jnp.full_like(shape, jnp.nan)), impossible
    return jax.lax.while_loop(lambda state: ~state[2].all(), retry, start)[1]
