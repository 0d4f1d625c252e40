"""Rankings together with what else pulled on them: the effects' covariates and the offset."""

from typing import Any, NamedTuple, Self

import numpy as np
from jaxtyping import Bool, Float, Int

from wand_jax.data.assemble import Arrays
from wand_jax.likelihood.places import Places, places_of
from wand_jax.likelihood.rows import considered, take
from wand_jax.model.effects import Covariate
from wand_jax.model.prior import WANDPrior


class Answers(NamedTuple):
    rows: Arrays
    num_entities: int
    prior: WANDPrior
    covariates: tuple[Covariate, ...] = ()
    offset: Float[np.ndarray, "rows entities"] | None = None

    def take(self, which: Any) -> Self:
        offset = None if self.offset is None else self.offset[which]
        covariates = tuple(covariate.take(which) for covariate in self.covariates)
        return self._replace(rows=take(self.rows, which), covariates=covariates, offset=offset)

    def of_rankers(self, rankers: Int[np.ndarray, " kept"]) -> Self:
        """They are in ascending order, and are numbered afresh."""
        kept = self.take(np.isin(self.rows.ranker, rankers))
        return kept.given_by(np.searchsorted(rankers, kept.rows.ranker))

    def given_by(self, ranker: Int[np.ndarray, " rows"]) -> Self:
        return self._replace(rows=self.rows._replace(ranker=ranker))

    def considered(self) -> Bool[np.ndarray, "rows entities"]:
        return considered(self.rows, self.num_entities)

    def places(self) -> Places:
        places = places_of(self.rows, self.num_entities, self.prior, self.covariates)
        return places.with_offset(self.offset, self.prior.reverse)

    def shift(
        self, habit: Float[np.ndarray, "*batch #rows terms"], entity: Int[np.ndarray, "#rows width"]
    ) -> Any:
        """What is added to these entities' log skills, by batch, row and place; or just 0."""
        shift = 0.0 if self.offset is None else np.take_along_axis(self.offset, entity, axis=1)
        for number, covariate in enumerate(self.covariates):
            shift = shift + habit[..., number, None] * covariate.at(entity)
        return shift


def entity_places(
    ordering: Int[np.ndarray, "*draws rows width"],
    tied: Bool[np.ndarray, "*draws rows width"],
    is_seen: Bool[np.ndarray, "rows entities"],
) -> Float[np.ndarray, "*draws rows entities"]:
    """From 1, and equal within a tie. It is infinite for the unranked, and NaN for the unseen."""
    place = np.empty((*ordering.shape[:-1], is_seen.shape[1] + 1), np.float32)  # one for padding
    place[..., :-1] = np.where(is_seen, np.float32(np.inf), np.float32(np.nan))
    np.put_along_axis(place, ordering, np.cumsum(~tied, axis=-1), axis=-1)
    return place[..., :-1]
