"""The findings as the object that `--json` prints."""

import math
from typing import Any

import pandas as pd

from wand_jax.decisions.choices import Versus
from wand_jax.draws.storage import prior_as_json
from wand_jax.findings.findings import Findings
from wand_jax.findings.sentences import answers

_OF_A_CAMP = "share", "low", "high", "order", "more", "less", "probability", "settled", "as_shown"
_OF_A_PROFILE = "attribute", "differs", "p_value", "value", "entity", "keener"
_LISTS = "informative named_random group groups camps leaderboard profiles shares reach odd_habits"


def as_json(found: Findings, seed: int | None) -> dict[str, Any]:
    run, evidence = found.run, found.evidence
    converged, r_hat, ess, _ = evidence.convergence
    said = {
        "converged": converged,
        "max_r_hat": r_hat if math.isfinite(r_hat) else None,
        "min_ess": ess if math.isfinite(ess) else None,
        "groups_converged": evidence.group_convergence.converged,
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
        unknown = dict.fromkeys(
            ("structure", "prior_conflict", "poor_fit", "aggregate", "versus", "spread")
        )
        return (
            said
            | unknown
            | {"num_groups": {}, "by": {}, "effects": {}}
            | {name: [] for name in _LISTS.split()}
        )

    for name in "p_informative", "skill_shape":
        if learned := evidence.estimate(name, 0):
            said[name] = {"mean": learned.mean, "low": learned.low, "high": learned.high}
    if run.prior.ties == "close":
        theta = evidence.estimate("tie_parameter", 0)
        said["tie_parameter"] = theta.mean if theta and found.analysis.pairs.is_pair.any() else None
    groups, chances = evidence.groups(), evidence.num_groups()["posterior"]
    parts = () if found.by is None else found.by.groupby(level=0, sort=False)
    spread, habits = evidence.estimate("spread", 0), evidence.habits
    effects, own = habits.effects.loc[list(run.prior.effects)].to_dict("index"), habits.table()
    return said | {
        "spread": spread and {"mean": spread.mean, "low": spread.low, "high": spread.high},
        "effects": {name: row | {"by_ranker": own[name].tolist()} for name, row in effects.items()},
        "odd_habits": habits.odd.to_dict("records"),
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
            | {"leaderboard": _rows(found.leaderboard(camp.number))}
            for camp in found.camps
        ],
        "aggregate": {"order": found.aggregate().order, "fair": found.aggregate().fair},
        "leaderboard": _rows(found.leaderboard()),
        "profiles": [{name: getattr(p, name) for name in _OF_A_PROFILE} for p in found.profiles],
        "shares": _rows(found.shares),
        "reach": [] if found.reach is None else found.reach.to_dict("records"),
        "versus": found.versus and _versus(found.versus),
        "by": {str(value): _rows(rows.droplevel(0)) for value, rows in parts},
    }


def _versus(versus: Versus) -> dict[str, Any]:
    said = {"entities": versus.mean.index.tolist(), "beats_all": versus.beats_all.tolist()}
    return said | {n: _plain(getattr(versus, n)).values.tolist() for n in ("mean", "low", "high")}


def _rows(table: pd.DataFrame | None) -> list[dict[str, Any]]:
    return [] if table is None else _plain(table).reset_index().to_dict("records")


def _plain(table: pd.DataFrame) -> pd.DataFrame:
    return table.astype(object).where(table.notna(), None)
