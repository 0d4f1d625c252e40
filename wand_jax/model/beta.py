"""NumPyro's Beta, as a pytree that is the same in every process."""

from numpyro import distributions


class Beta(distributions.Beta):
    """NumPyro orders the leaves by a set, so the compilation cache would seldom know the sweep."""

    @classmethod
    def gather_pytree_data_fields(cls) -> tuple[str, ...]:
        return tuple(sorted(super().gather_pytree_data_fields()))
