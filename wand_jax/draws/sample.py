"""Draws as plain arrays, with the chains laid end to end."""

import dataclasses
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from jaxtyping import Bool, Float, Int, Shaped

from wand_jax.budget import blocks
from wand_jax.model.close_ties import THETA
from wand_jax.model.prior import WANDPrior, is_learned

if TYPE_CHECKING:
    import xarray as xr


@dataclasses.dataclass(frozen=True)
class Sample:
    group: Int[np.ndarray, "draws rankers"]
    informative: Bool[np.ndarray, "draws rankers"]
    tier: Int[np.ndarray, "draws slots entities"]
    log_skill: Float[np.ndarray, "draws slots entities"]
    alpha: Float[np.ndarray, " draws"]
    num_groups: Int[np.ndarray, " draws"]
    p_informative: Float[np.ndarray, "#draws #rankers"]
    skill_shape: Float[np.ndarray, " draws"]
    tie_parameter: Float[np.ndarray, " draws"] | None = None
    effect_mean: Float[np.ndarray, "draws effects"] | None = None
    spread: Float[np.ndarray, " draws"] | None = None
    departure: Float[np.ndarray, "draws rankers entities"] | None = None
    habit_sd: Float[np.ndarray, "draws terms"] | None = None
    habit: Float[np.ndarray, "draws rankers terms"] | None = None

    @classmethod
    def of(cls, draws: "xr.Dataset", prior: WANDPrior) -> Self:
        names = [field.name for field in dataclasses.fields(cls) if field.name in draws]
        flat = {name: draws[name].values.reshape(-1, *draws[name].shape[2:]) for name in names}
        p = flat.get("p_informative")
        p = np.reshape(prior.p_informative, (1, -1)) if p is None else p.reshape(len(p), -1)
        theta = flat[THETA].astype(float) if prior.ties == "close" else None
        shape = flat["skill_shape"] if is_learned(prior.skill_shape) else prior.skill_shape
        shape = np.full(len(flat["alpha"]), shape, float)
        learned: dict[str, Any] = {"p_informative": p, "skill_shape": shape, THETA: theta}
        # A user's own site may have the name of one that this model lacks.
        lacks = [] if prior.effects else ["effect_mean"]
        lacks += [] if prior.personal else ["spread", "departure"]
        lacks += [] if prior.personal and prior.terms else ["habit_sd", "habit"]
        learned |= dict.fromkeys(lacks)
        return cls(**(flat | learned))

    @property
    def mean_habit(self) -> Float[np.ndarray, "draws terms"]:
        """Each effect's mean size, and then log(theta - 1)."""
        effects = np.zeros((len(self), 0)) if self.effect_mean is None else self.effect_mean
        ties = [] if self.tie_parameter is None else [np.log(self.tie_parameter - 1)]
        return np.column_stack([effects, *ties])

    def habits(self) -> Float[np.ndarray, "draws #rankers terms"]:
        return self.mean_habit[:, None] if self.habit is None else self.habit

    def own_log_skill(self, draw: int) -> Float[np.ndarray, "rankers entities"]:
        """Its group's and its departures, or 0 for a ranker who answers at random."""
        own = self.log_skill[draw, self.group[draw]]
        own = own if self.departure is None else own + self.departure[draw]
        return self.informative[draw, :, None] * own

    @property
    def num_distinct(self) -> int:
        """The rankers that a draw's work grows with."""
        return max(once(self.group).shape[1], once(self.informative).shape[1])

    def chances(self) -> Float[np.ndarray, "draws rankers"]:
        """Each ranker's prior probability of being informative, as a view."""
        return np.broadcast_to(self.p_informative, self.group.shape)

    def new_group_weight(
        self, num_groups: Any, num_rankers: int
    ) -> Float[np.ndarray, "draws *rest"]:
        """Alpha, or 0 where that many groups leave no slot free, by draw and any further axes."""
        num_slots = self.log_skill.shape[1]
        is_free = (num_groups < num_slots) | (num_slots >= num_rankers)
        return (is_free.T * self.alpha.astype(float)).T

    def __len__(self) -> int:
        return len(self.alpha)

    def __getitem__(self, which: Any) -> Self:
        def picked(values: np.ndarray | None) -> Any:
            if values is None or len(values) < len(self):
                return values
            kept = once(values)[which] if values.ndim == 2 else values[which]
            shape = len(kept), *values.shape[1:]
            return kept if kept.shape == shape else np.broadcast_to(kept, shape)

        return dataclasses.replace(self, **{name: picked(a) for name, a in vars(self).items()})

    def at_most(self, num_draws: int) -> Self:
        """Evenly spaced draws, as views."""
        return self[:: -(-len(self) // num_draws)]

    def slot_sizes(self, informative_only: bool = False) -> Int[np.ndarray, "draws slots"]:
        num_slots, count = self.log_skill.shape[1], self.num_distinct
        counted = self.informative[:, :count] if informative_only else None
        sizes = count_by_row(self.group[:, :count], num_slots, counted)
        return sizes * (self.group.shape[1] // count)


def count_by_row(
    labels: Int[np.ndarray, "rows items"],
    num_labels: int,
    is_counted: Bool[np.ndarray, "rows items"] | None = None,
) -> Int[np.ndarray, "rows labels"]:
    """`bincount` of each row. Short rows are taken many at a time."""
    counts = []
    for part in blocks(len(labels), labels.shape[1], 2**16):
        some = labels[part]
        cell = some + num_labels * np.arange(len(some))[:, None]
        cell = cell.ravel() if is_counted is None else cell[is_counted[part]]
        counts.append(np.bincount(cell, minlength=len(some) * num_labels))
    return np.concatenate(counts).reshape(-1, num_labels)


def are_alike(values: Shaped[np.ndarray, "*draws rankers"]) -> bool:
    """Whether it is a view that repeats one ranker, as where all were sampled as one."""
    return values.strides[-1] == 0 and values.shape[-1] > 1


def once(values: Shaped[np.ndarray, "*draws rankers"]) -> Shaped[np.ndarray, "*draws #rankers"]:
    return values[..., :1] if are_alike(values) else values
