"""Judge chains by their monitored quantities."""

import itertools
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from jaxtyping import Real

if TYPE_CHECKING:
    import xarray as xr

MAX_R_HAT = 1.01
MIN_ESS = 400
CAP_TOLERANCE = 0.001
"""The share of sweeps at `max_groups` up to which the cap is too rare to shape a result."""
OF_GROUPS = ["num_groups", "together", "mean_num_tiers", "mean_log_share"]
"""The monitored quantities that describe the groups themselves, and that camps do not rest on."""

_TAILS = 0.05, 0.95
"""The ends of the 90% intervals that results give."""
_LARGEST_R_HAT = 1e3
"""Beyond it, R-hat is a division by rounding errors."""
_LEAST_DRAWS_STUCK = 100
_APART, _DRIFT = 4.0, 0.25


class Convergence(NamedTuple):
    """The worst diagnostics over some quantities.

    They are NaN if there are too few draws, or if a quantity is not finite.
    """

    converged: bool
    max_r_hat: float
    min_ess: float
    """In the bulk or in the tails, whichever is less."""
    slowest: str
    """The quantity that is furthest from its target."""

    def is_enough(self, min_ess: int) -> bool:
        return self.converged and self.min_ess >= min_ess

    @property
    def shortfall(self) -> float:
        """About how many times as long the run must be."""
        return float(_shortfall(self.max_r_hat, self.min_ess))


def worst(*verdicts: Convergence) -> Convergence:
    r_hat, ess = np.array([verdict[1:3] for verdict in verdicts]).T
    return _verdict(r_hat, ess, [verdict.slowest for verdict in verdicts])


def assess(monitor: "xr.Dataset", most: int | None = None) -> Convergence:
    """By ArviZ's rank-normalised R-hat, bulk ESS and tail ESS.

    A quantity with one value in all chains has nothing to converge. For a quick look, only the
    `most` that seem slowest are judged.
    """
    # The array core of ArviZ is the same beside 0.23 and 1.x, and loads in half the time.
    from arviz_stats.base import array_stats

    num_chains, num_draws = monitor.sizes["chain"], monitor.sizes["draw"]
    if num_draws < 8:
        return Convergence(False, np.nan, np.nan, "every quantity")
    columns = dict(_columns(monitor))
    for name, column in columns.items():
        if not np.isfinite(column).all():
            return Convergence(False, np.nan, np.nan, name)
    columns = {name: c for name, c in columns.items() if c.min() < c.max()}
    if not columns:
        return Convergence(True, 1.0, float(num_chains * num_draws), "no quantity")
    names = sorted(columns, key=lambda name: -_drift(columns[name]))[:most] if most else [*columns]
    values = np.stack([columns[name] for name in names], dtype=float)
    if num_chains == 1:  # R-hat needs two chains, so the halves stand in
        values = values[:, 0, : num_draws // 2 * 2].reshape(-1, 2, num_draws // 2)

    with np.errstate(all="ignore"):  # chains that rest on different values have no variance within
        r_hat = array_stats.rhat(values)
        ess = np.minimum(
            array_stats.ess(values, method="bulk"),
            array_stats.ess(values, method="tail", prob=_TAILS),
        )
    return _verdict(r_hat, ess, names)


def _drift(column: Real[np.ndarray, "chains draws"]) -> float:
    """The share of its variance that lies between the quarters of the chains."""
    quarters = column[:, column.shape[1] % 4 :].reshape(4 * len(column), -1)
    return float(quarters.mean(axis=1, dtype=float).var() / column.var(dtype=float))


def _verdict(
    r_hat: Real[np.ndarray, " names"], ess: Real[np.ndarray, " names"], names: list[str]
) -> Convergence:
    return Convergence(
        converged=bool(r_hat.max() <= MAX_R_HAT and ess.min() >= MIN_ESS),
        max_r_hat=np.inf if r_hat.max() > _LARGEST_R_HAT else float(r_hat.max()),
        min_ess=float(ess.min()),
        slowest=names[int(_shortfall(r_hat, ess).argmax())],
    )


def _shortfall(r_hat: Any, ess: Any) -> Any:
    return np.maximum((r_hat - 1) / (MAX_R_HAT - 1), MIN_ESS / ess)


def stuck_apart(monitor: "xr.Dataset") -> dict[str, list[float]]:
    """The quantities on which chains have come to rest far apart, each with its mean by chain.

    Far is four times the spread within a chain, and at rest is a drift of under a quarter of that.
    """
    found = {}
    for name, column in _columns(monitor) if monitor.sizes["draw"] >= _LEAST_DRAWS_STUCK else ():
        column = column.astype(float)
        early, late = (half.mean(axis=1) for half in np.array_split(column, 2, axis=1))
        gap = np.ptp(column.mean(axis=1))
        if gap > _APART * column.std(axis=1).mean() and np.abs(late - early).max() < _DRIFT * gap:
            found[name] = column.mean(axis=1).tolist()
    return found


def _columns(monitor: "xr.Dataset") -> Iterator[tuple[str, Real[np.ndarray, "chains draws"]]]:
    """Each scalar of each quantity, named as in "mean_log_share[tea]"."""
    for name, array in monitor.items():
        axes = (array[axis].values.tolist() for axis in array.dims[2:])
        flat = np.moveaxis(array.values.reshape(*array.shape[:2], -1), 2, 0)
        for place, column in zip(itertools.product(*axes), flat, strict=True):
            yield f"{name}[{', '.join(map(str, place))}]" if place else str(name), column
