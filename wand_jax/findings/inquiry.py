"""TEMPORARY."""

from wand_jax.summaries.pooling import camp_count

__all__ = ["camp_count"]
