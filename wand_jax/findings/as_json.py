"""The findings as the object that `--json` prints."""

import math
from typing import Any

import pandas as pd

from wand_jax.draws.storage import prior_as_json
from wand_jax.findings.findings import Findings
from wand_jax.findings.sentences import answers

_OF_A_CAMP = "share", "low", "high", "order", "more", "less", "probability", "settled", "as_shown"
_OF_A_PROFILE = "attribute", "differs", "p_value", "value", "entity", "keener"
_LISTS = "informative", "named_random", "group", "groups", "camps", "leaderboard", "profiles"


def as_json(found: Findings, seed: int | None) -> dict[str, Any]:
    run, evidence = found.run, found.evidence
    converged, r_hat, ess, _ = evidence.convergence
    said = {
        "converged": converged,
        "max_r_hat": r_hat if math.isfinite(r_hat) else None,
        "min_ess": ess if math.isfinite(ess) else None,
        "time_at_cap": run.time_at_cap,
        "seed": seed,
        "prior": prior_as_json(run.prior),
        "chosen": list(run.chosen),
        "rankers": list(run.rankings.rankers),
        "left_out": list(evidence.shareable.left_out),
        "num_tied_pairs": int(found.analysis.pairs.is_tie.sum()),
        "findings": [sentence._asdict() for sentence in answers(found)],
    }
    if evidence.is_too_short:
        unknown = dict.fromkeys(("structure", "prior_conflict", "poor_fit", "aggregate"))
        return said | unknown | {"num_groups": {}} | {name: [] for name in _LISTS}

    for name in "p_informative", "skill_shape":
        if learned := evidence.estimate(name, 0):
            said[name] = {"mean": learned.mean, "low": learned.low, "high": learned.high}
    if run.prior.ties == "close":
        theta = evidence.estimate("tie_parameter", 0)
        said["tie_parameter"] = theta.mean if theta and found.analysis.pairs.is_pair.any() else None
    groups, chances = evidence.groups(), evidence.num_groups()["posterior"]
    return said | {
        "structure": bool(len(found.camps)),
        "prior_conflict": found.has_prior_conflict,
        "poor_fit": found.has_poor_fit,
        "num_groups": {str(k): p for k, p in chances.loc[: chances[chances > 0].index[-1]].items()},
        "informative": found.analysis.informative.tolist(),
        "named_random": evidence.outsiders.names,
        "group": groups.assignment().to_numpy(object, na_value=None).tolist(),
        "groups": [
            {"group": group, "members": members, "tiers": groups.tiers(group)}
            for group, members in groups.sizes()["members"].items()
        ],
        "camps": [
            {"camp": camp.number}
            | {name: getattr(camp, name) for name in _OF_A_CAMP}
            | {"leaderboard": _rows(camp.standings.leaderboard)}
            for camp in found.camps
        ],
        "aggregate": {"order": found.aggregate().order, "fair": found.aggregate().fair},
        "leaderboard": _rows(found.leaderboard()),
        "profiles": [{name: getattr(p, name) for name in _OF_A_PROFILE} for p in found.profiles],
    }


def _rows(board: pd.DataFrame) -> list[dict[str, Any]]:
    rows = board.astype(object).where(board.notna(), None).to_dict("records")
    return [
        {"entity": entity} | row for entity, row in zip(board.index.tolist(), rows, strict=True)
    ]
