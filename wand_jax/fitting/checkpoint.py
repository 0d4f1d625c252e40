"""The checkpoint file, in the format that docs/long_runs.md describes."""

import contextlib
import hashlib
import json
import os
import time
import warnings
import zipfile
from pathlib import Path
from typing import Any

import jax
import numpy as np

from wand_jax.data.rankings import Rankings
from wand_jax.files import claimed, replacing
from wand_jax.fitting.progress import Progress, from_arrays, to_arrays
from wand_jax.model.effects import covariates_of
from wand_jax.model.prior import WANDPrior, is_learned

FORMAT = "wand_jax.checkpoint"
FORMAT_VERSION = 4
_LEAST_SECONDS_APART = 10.0
_MOST_TIME_SAVING = 0.05
_PAPERS = "has_papers_defaults"
_DAMAGE = zipfile.BadZipFile, OSError, EOFError, LookupError, TypeError, ValueError


class CheckpointError(ValueError):
    """The file cannot continue this run."""

    def __init__(self, reason: str, advice: str = "Remove it, or choose another file.") -> None:
        super().__init__(reason, advice)
        self.reason = reason

    def __str__(self) -> str:
        return ". ".join(self.args)


def identify(
    rankings: Rankings, prior: WANDPrior, seed: int, num_chains: int, max_groups: int | None
) -> dict[str, Any]:
    """All that the draws depend on, under the words that a refusal uses."""
    p = prior.p_informative
    # The sign sets a beta prior's shapes apart from any probabilities.
    p = (-p.concentration1, -p.concentration0) if is_learned(p) else p
    covariates = jax.tree.leaves(covariates_of(rankings, prior.effects))
    has_effects = bool(prior.effects) or prior.offset is not None
    return {
        "other rankings": _digest(rankings.num_entities, *rankings.tree_flatten()[0]),
        "another prior": _digest(
            prior.skill_shape,
            prior.alpha,
            prior.gamma,
            p,
            prior.max_groups,
            prior.reverse,
        ),
        "another meaning of ties": None if prior.ties == "unordered" else prior.ties,
        "another choice of personal": prior.personal or None,
        "other effects": _digest(prior.offset, *covariates) if has_effects else None,
        "another cap on groups": max_groups,
        "another seed": seed,
        "another number of chains": num_chains,
        "another precision": jax.enable_x64.value,
    }


def has_papers_defaults(path: Path | None) -> bool:
    """Up to version 3, what a prior left open was the paper's. Such a run goes on as it began."""
    with contextlib.suppress(*_DAMAGE), np.load(path or "") as arrays:
        header = json.loads(arrays["header"].tobytes())
        return bool(header.get(_PAPERS, header["format_version"] in (1, 2, 3)))
    return False


class Checkpoint:
    """One run's file. Without a path, it loads and saves nothing."""

    def __init__(self, path: Path | None, identity: dict[str, Any]) -> None:
        if path is not None and not (path.parent.is_dir() and os.access(path.parent, os.W_OK)):
            raise ValueError(f"There is no folder {path.parent} to write the checkpoint in.")
        self._path, self._identity, self._has_failed = path, identity, False
        self.due = np.inf if path is None else time.monotonic() + _LEAST_SECONDS_APART

    def claim(self) -> contextlib.AbstractContextManager[None]:
        """Refuses a second run into the same file."""
        if self._path is None or jax.process_index() > 0:
            return contextlib.nullcontext()
        return claimed(self._path)

    def load(self) -> Progress | None:
        path = self._path
        if path is None or not path.exists():
            return None
        try:
            with np.load(path) as arrays:
                header = json.loads(arrays["header"].tobytes())
                self._check(header)
                return _unpacked(header, arrays)
        except CheckpointError:
            raise
        except _DAMAGE as error:
            raise CheckpointError(f"{path} is not a checkpoint, or is damaged") from error

    def save(self, progress: Progress) -> None:
        """A failure, as on a full disk, leaves the last checkpoint and lets the run go on."""
        if self._path is None or jax.process_index() > 0:
            self.due = np.inf
            return
        started = time.monotonic()
        header = {"format": FORMAT, "format_version": FORMAT_VERSION, "run": self._identity}
        sizes, arrays = _packed(progress)
        header |= sizes | {_PAPERS: has_papers_defaults(self._path)}
        try:
            with replacing(self._path) as temporary, temporary.open("wb") as file:
                np.savez(file, header=np.frombuffer(json.dumps(header).encode(), "u1"), **arrays)
        except OSError as error:
            if not self._has_failed:
                warnings.warn(f"{error} The run goes on.", RuntimeWarning, stacklevel=2)
            self._has_failed = True
        now = time.monotonic()
        self.due = now + max(_LEAST_SECONDS_APART, (now - started) / _MOST_TIME_SAVING)

    def _check(self, header: dict[str, Any]) -> None:
        if header["format"] != FORMAT:
            raise KeyError("format")
        if header["format_version"] not in range(1, FORMAT_VERSION + 1):
            raise CheckpointError(
                f"{self._path} has format version {header['format_version']}, and this wand-jax "
                f"reads up to version {FORMAT_VERSION}",
                "Install a newer wand-jax.",
            )
        if others := [
            what for what, own in self._identity.items() if header["run"].get(what) != own
        ]:
            raise CheckpointError(
                f"{self._path} is the checkpoint of a run with {' and '.join(others)}"
            )


def _packed(progress: Progress, prefix: str = "") -> tuple[dict[str, Any], dict[str, Any]]:
    header = {name: getattr(progress, name) for name in ("max_groups", "sweeps", "due")}
    arrays = to_arrays(dict(enumerate(progress.chains)), prefix)
    if progress.earlier:
        header["earlier"], earlier_arrays = _packed(progress.earlier, "earlier/")
        arrays |= earlier_arrays
    return header, arrays


def _unpacked(header: dict[str, Any], arrays: Any, prefix: str = "") -> Progress:
    chains = tuple(from_arrays(arrays, prefix).values())
    earlier = _unpacked(header["earlier"], arrays, "earlier/") if "earlier" in header else None
    if earlier and header.get("probe") == "running":  # up to version 3: a side run, of no use now
        return earlier
    return Progress(header["max_groups"], header["sweeps"], chains, earlier, header.get("due", 0))


def _digest(*values: Any) -> str:
    digest = hashlib.sha256()
    for value in values:
        digest.update(str(np.shape(value)).encode() + np.asarray(value, "<f8").tobytes())
    return digest.hexdigest()
