"""Sizes past which data are refused at once, before they can exhaust memory."""

import numpy as np

LIMITS = {
    "bytes": 1_000_000_000,
    "unpacked_bytes": 1_000_000_000,  # of a workbook
    "lines": 20_000_000,
    "rows": 20_000_000,
    "cells": 200_000_000,
    "entities": 100_000,
    "rankings": 20_000_000,  # counts included
    "places": 200_000_000,  # the rankings times the places in the longest one
    "levels_of_nesting": 32,  # in a JSON file
}


class TooLargeError(ValueError):
    """A size is past its limit."""


def check_sizes(where: str = "The data", **sizes: int | np.integer) -> None:
    for what, size in sizes.items():
        if size > LIMITS[what]:
            raise TooLargeError(
                f"{where}: {size:,} {what.replace('_', ' ')} are past the limit of "
                f"{LIMITS[what]:,}. Check the data, or analyse a sample."
            )
