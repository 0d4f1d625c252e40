"""The prior of the WAND model."""

import dataclasses
from collections.abc import Iterable
from typing import Any, Literal, Self

import jax
import numpy as np
from jaxtyping import Float

from wand_jax.arguments import one_of, whole_number
from wand_jax.data.rankings import Rankings
from wand_jax.model.effects import SELF, SIDE, TIE, check_effects, covariates_of, default_effects

_LEAVES = ("skill_shape", "alpha", "gamma", "p_informative", "offset")
_STATIC = ("max_groups", "reverse", "ties", "personal", "effects")

_OPEN = ("skill_shape", "gamma", "p_informative", "max_groups", "ties", "personal", "effects")

Ties = Literal["unordered", "close"]

LEARNED_SHAPE = (2.0, 2.0)
"""Its mean is the paper's 1. Its density falls to 0 at 0, so gaps in log skill have a mean."""
FIRST_SLOTS = 16
LEVEL_SCALE = 1.5
"""Of the normal priors on the spread, and on each habit's mean and sd.

It gives equal entities a 90% range of 4% to 85% for their chance of a tie.
"""
_MANY_TIERS = (1.0, 0.1)
_MOST_DEPARTURES = 2_000_000
"""Rankers times entities. Each is a number in every draw that is kept."""


@jax.tree_util.register_pytree_node_class
@dataclasses.dataclass(frozen=True, eq=False)
class WANDPrior:
    """What is believed before seeing the rankings. It is a pytree, and its numbers may be traced.

    What is None is left to the design of the data. `Posterior.prior` is what was used.

    Attributes:
        skill_shape: each tier's skill is Gamma(skill_shape, 1), so smaller means that skills
            differ more: the (shape, rate) of a gamma prior, or a fixed number. By default it is
            learned for paired comparisons and for one group, and else 1.
        alpha: how readily rankers form new groups, given in the same way.
        gamma: how readily a group's entities form new tiers, given in the same way. By default
            (3, 3), or (1, 0.1) for one group of paired comparisons whose skill shape is learned.
        p_informative: the probability, in (0, 1], that a ranker follows its group and does not
            answer at random: one number, or one per ranker. 1 gives the unweighted model. A
            `numpyro.distributions.Beta` is the prior of one share that is learned. By default
            that is Beta(4, 1), or p is 1 if no ranker made more than one choice.
        max_groups: the number of group slots. The posterior is that of the model given at most
            this many groups. By default 16, or 1 if no ranker made more than one choice.
        reverse: rankers choose the worst first, in proportion to 1 / skill, which then has the
            gamma prior. For complete rankings without ties.
        ties: what a tie in a paired comparison means. "unordered": nothing, since the order is
            only unknown. "close": the skills are close, by Rao and Kupper's model, whose theta is
            learned as the site `tie_parameter`. Ties in longer rankings are always unordered. By
            default "close", where all rankings are pairs and some are tied.
        personal: each ranker's own log skills lie around its group's, with a learned `spread`, and
            each has its own habits: its size of each effect, and its theta. By default it is on
            where rankers gave several rankings.
        effects: what else pulls on an answer: "side", "self", or a column by ranking or by entity,
            as NAME or "log(NAME)". By default the first two, where the design shows them.
        offset: by ranking and entity, a known term that is added to the log strength.

    >>> WANDPrior(alpha=(3, 3), p_informative=0.75).alpha
    (3.0, 3.0)
    """

    skill_shape: Any = None
    alpha: Any = (1.0, 1.0)
    gamma: Any = None
    p_informative: Any = None
    max_groups: Any = None
    reverse: bool = False
    ties: Any = None
    personal: Any = None
    effects: Any = None
    offset: Any = None

    def __post_init__(self) -> None:
        checks: dict[str, Any] = dict.fromkeys(("skill_shape", "alpha", "gamma"), _concentration)
        checks |= {"p_informative": _probabilities, "max_groups": whole_number}
        checks |= {"ties": _ties, "personal": _flag, "effects": _effects, "offset": _offset}
        for name, check in checks.items():
            if getattr(self, name) is not None or name == "alpha":
                self.__dict__[name] = check(name, getattr(self, name))
        self.__dict__["reverse"] = bool(self.reverse)
        if self.reverse and self.ties == "close":
            raise ValueError('The reverse model takes no ties. Leave out reverse, or ties="close".')

    @property
    def terms(self) -> tuple[str, ...]:
        """What a ranker can have a habit of: each effect, and then "tie" if ties mean "close"."""
        return (*(self.effects or ()), *[TIE] * (self.ties == "close"))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, WANDPrior):
            return NotImplemented
        (mine, layout), (theirs, other_layout) = jax.tree.flatten(self), jax.tree.flatten(other)
        return bool(layout == other_layout) and all(map(np.array_equal, mine, theirs))  # type: ignore[operator]

    def __hash__(self) -> int:
        return hash(self.tree_flatten()[1])

    def tree_flatten(self) -> tuple[tuple[Any, ...], tuple[Any, ...]]:
        leaves, static = (tuple(getattr(self, n) for n in names) for names in (_LEAVES, _STATIC))
        return leaves, static

    @classmethod
    def tree_unflatten(cls, static: tuple[Any, ...], leaves: Iterable[Any]) -> Self:
        prior = object.__new__(cls)  # JAX passes placeholders, which the checks would refuse
        prior.__dict__.update(zip((*_LEAVES, *_STATIC), (*leaves, *static), strict=True))
        return prior


def is_learned(value: Any) -> bool:
    """Whether a number of the prior has a gamma or beta prior of its own."""
    return isinstance(value, tuple) or hasattr(value, "log_prob")


def prior_mean(value: Any) -> Any:
    """Of a number of the prior, learned or fixed."""
    if isinstance(value, tuple):
        return value[0] / value[1]
    if is_learned(value):
        return value.concentration1 / (value.concentration1 + value.concentration0)
    return value


def learned_p() -> Any:
    """Most rankers are sincere. Under a flat prior, a group of vague opinions passes for noise."""
    from numpyro.distributions import Beta  # a saved posterior may have no use for NumPyro

    return Beta(4.0, 1.0)


def left_open(prior: WANDPrior | None) -> tuple[str, ...]:
    """The names of what `prior_for` will choose."""
    return tuple(name for name in _OPEN if getattr(prior, name, None) is None)


def as_in_paper(prior: WANDPrior | None) -> WANDPrior:
    """With the paper's choice for all that was left open."""
    prior = prior or WANDPrior()
    return dataclasses.replace(prior, **{name: getattr(PAPERS, name) for name in left_open(prior)})


def has_level(prior: WANDPrior) -> bool:
    """Whether an answer depends on more than the skills of the ranker's group."""
    return bool(prior.terms or prior.personal or prior.offset is not None)


def habit_scales(rankings: Rankings, prior: WANDPrior) -> Float[np.ndarray, " terms"]:
    """Of the priors on each term's mean and sd. They do not depend on a column's units."""
    units = [covariate.unit for covariate in covariates_of(rankings, prior.effects)]
    return LEVEL_SCALE / np.array(units + [1.0] * (prior.ties == "close"))


def prior_for(rankings: Rankings, prior: WANDPrior | None, cap: int | None = None) -> WANDPrior:
    """The whole prior: what was given, if it suits the rankings, and the rest from their design.

    One choice each identifies only the average preference, so groups and random rankers would be
    the prior's alone. Pairs can reach gaps of any size, which a fixed skill shape would squeeze.
    On one board of them, a prior that expects few tiers would also pull near entries level.
    A `cap` takes the place of the prior's `max_groups`.
    """
    if not isinstance(rankings, Rankings):
        raise TypeError(
            f"Expected Rankings, not {type(rankings).__name__}. "
            "Build them with Rankings.from_orderings, Rankings.from_ranks or read_rankings."
        )
    prior = WANDPrior() if prior is None else prior
    if not isinstance(prior, WANDPrior):
        raise TypeError(f"Expected a WANDPrior or None, not {type(prior).__name__}.")
    is_average = rankings.has_one_choice_each
    slots = cap or prior.max_groups or (1 if is_average else FIRST_SLOTS)
    shape, p = prior.skill_shape, prior.p_informative
    if shape is None:
        shape = LEARNED_SHAPE if slots == 1 or rankings.is_paired else 1.0
    if p is None:
        p = 1.0 if is_average else learned_p()
    is_one_board = slots == 1 and rankings.is_paired and is_learned(shape)
    gamma = (_MANY_TIERS if is_one_board else PAPERS.gamma) if prior.gamma is None else prior.gamma
    design = rankings.tree_flatten()[1].design
    is_close = design.is_paired and design.has_tied_pairs and not prior.reverse
    is_small = rankings.num_rankers * rankings.num_entities <= _MOST_DEPARTURES
    prior = dataclasses.replace(
        prior,
        skill_shape=shape,
        gamma=gamma,
        p_informative=p,
        max_groups=slots,
        ties=prior.ties or ("close" if is_close else "unordered"),
        personal=design.is_panel and is_small if prior.personal is None else prior.personal,
        effects=default_effects(rankings) if prior.effects is None else prior.effects,
    )
    _check_fit(rankings, prior)
    return prior


def _check_fit(rankings: Rankings, prior: WANDPrior) -> None:
    check_effects(rankings, prior.effects)
    shape = rankings.num_rankings, rankings.num_entities
    if prior.offset is not None and prior.offset.shape != shape:
        raise ValueError(
            f"offset has shape {prior.offset.shape}. Give (rankings, entities): {shape}."
        )
    if np.shape(prior_mean(prior.p_informative)) not in ((), (rankings.num_rankers,)):
        raise ValueError(
            f"p_informative has {len(prior.p_informative)} values for {rankings.num_rankers} "
            "rankers. Give one number, or one for each ranker."
        )
    strict_stages = rankings.num_rankings * (rankings.num_entities - 1)
    strict = rankings.num_stages == strict_stages and not rankings.has_ties
    if prior.reverse and not (rankings.is_complete and strict):
        raise ValueError(
            "The reverse model needs complete rankings without ties, because it starts from "
            "each ranker's worst entity. Use the forward model for these data."
        )


def is_traced(value: Any) -> bool:
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(value))


def _numbers(name: str, value: Any) -> Any:
    if is_traced(value):
        return jax.numpy.asarray(value, dtype=float)
    try:
        return np.array(value, dtype=float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be numeric ({error}).") from None


def _positive(name: str, value: Any) -> Any:
    number = _numbers(name, value)
    if number.ndim != 0 or not (is_traced(number) or 0 < number < np.inf):
        raise ValueError(f"{name} must be one positive, finite number, not {value!r}.")
    return number if is_traced(number) else float(number)


def _concentration(name: str, value: Any) -> Any:
    shape = _numbers(name, value).shape
    if shape == ():
        return _positive(name, value)
    if shape != (2,):
        raise ValueError(f"{name} must be (shape, rate) or one fixed number, not {value!r}.")
    first, second = value
    return _positive(f"The shape of {name}", first), _positive(f"The rate of {name}", second)


def _ties(name: str, value: Any) -> Any:
    one_of(name, value, ("unordered", "close"))
    return value


def _flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def _effects(name: str, value: Any) -> tuple[str, ...]:
    is_list = isinstance(value, Iterable) and not isinstance(value, str)
    names: Any = tuple(value) if is_list else (None,)
    if not all(isinstance(each, str) for each in names):
        raise ValueError(f'{name} must be a list of names, such as ["side"], not {value!r}.')
    if TIE in names:
        raise ValueError('"tie" is not an effect. The readiness to tie comes with ties="close".')
    return tuple(dict.fromkeys(n.lower() if n.lower() in (SIDE, SELF) else str(n) for n in names))


def _offset(name: str, value: Any) -> Any:
    offset = _numbers(name, value)
    if not (is_traced(offset) or np.isfinite(offset).all()):
        raise ValueError(f"{name} must be finite.")
    return offset


def _beta(value: Any) -> Any:
    from numpyro import distributions

    from wand_jax.model.beta import Beta

    if not isinstance(value, distributions.Beta) or value.batch_shape:
        raise ValueError(
            "A learned p_informative needs one Beta(a, b) for all rankers. For any other prior, "
            "sample it in a model of your own that calls wand_model."
        )
    shapes = value.concentration1, value.concentration0
    return Beta(*(_positive("A shape of p_informative's Beta", shape) for shape in shapes))


def _probabilities(name: str, value: Any) -> Any:
    if hasattr(value, "log_prob"):
        return _beta(value)
    p = _numbers(name, value)
    if p.ndim > 1:
        raise ValueError(
            f"p_informative has shape {p.shape}. Give one number, or one for each ranker."
        )
    if is_traced(p):
        return p
    for index in np.flatnonzero(~((p > 0) & (p <= 1)))[:1]:
        whose = f" for ranker {index + 1}" if p.ndim else ""
        raise ValueError(
            f"p_informative is {p.flat[index]:g}{whose}. Give a probability above 0 and at most 1."
        )
    return p if p.ndim else float(p)


PAPERS = WANDPrior(
    skill_shape=1.0,
    gamma=(3, 3),
    p_informative=0.5,
    max_groups=FIRST_SLOTS,
    ties="unordered",
    personal=False,
    effects=(),
)
"""The prior of Johnson, Henderson and Boys, with nothing left open."""
