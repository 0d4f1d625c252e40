"""Rankings together with what else pulled on them: the effects' covariates and the offset."""

from typing import Any, NamedTuple, Self

import numpy as np
from jaxtyping import Float, Int

from wand_jax.data.assemble import Arrays
from wand_jax.likelihood.rows import take
from wand_jax.model.effects import Covariate


class Answers(NamedTuple):
    rows: Arrays
    covariates: tuple[Covariate, ...] = ()
    offset: Float[np.ndarray, "rows entities"] | None = None

    def take(self, which: Any) -> Self:
        offset = None if self.offset is None else self.offset[which]
        covariates = tuple(covariate.take(which) for covariate in self.covariates)
        return type(self)(take(self.rows, which), covariates, offset)

    def of_rankers(self, rankers: Int[np.ndarray, " kept"]) -> Self:
        """They are in ascending order, and are numbered afresh."""
        kept = self.take(np.isin(self.rows.ranker, rankers))
        return kept.given_by(np.searchsorted(rankers, kept.rows.ranker))

    def given_by(self, ranker: Int[np.ndarray, " rows"]) -> Self:
        return self._replace(rows=self.rows._replace(ranker=ranker))

    def shift(
        self, habit: Float[np.ndarray, "*batch #rows terms"], entity: Int[np.ndarray, "#rows width"]
    ) -> Any:
        """What is added to these entities' log skills, by batch, row and place; or just 0."""
        shift = 0.0 if self.offset is None else np.take_along_axis(self.offset, entity, axis=1)
        for number, covariate in enumerate(self.covariates):
            shift = shift + habit[..., number, None] * covariate.at(entity)
        return shift
