"""`wand-jax demo`: analyse a simulated survey, and show what was found beside the truth."""

import argparse
import itertools
from typing import TYPE_CHECKING, Any

from wand_jax.cli import console, output, sampling

if TYPE_CHECKING:
    from wand_jax.findings.findings import Findings
    from wand_jax.model.simulate import Simulation

HELP = "analyse a simulated survey, and show what was found beside the truth"

_TITLE = "A simulated survey of holidays"
_NUM_RANKERS = 80
_P_INFORMATIVE = 0.85
_SHARES = (0.6, 0.4)
_SKILLS = {  # in each of the two groups
    "beach": (30, 1),
    "island": (30, 1),
    "cruise": (6, 1),
    "spa": (6, 1),
    "city break": (6, 6),
    "road trip": (1, 6),
    "camping": (1, 30),
    "hiking": (1, 30),
}
_NOTICE = (
    f"This survey is simulated: {_NUM_RANKERS} people rank {len(_SKILLS)} kinds of holiday. "
    "They come from two groups, and some answer at random."
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    sampling.add_run_arguments(parser)
    output.add_arguments(parser)


def run(args: argparse.Namespace) -> None:
    from wand_jax.arguments import whole_number
    from wand_jax.model.prior import WANDPrior
    from wand_jax.model.simulate import simulate

    truth = simulate(
        _NUM_RANKERS,
        list(_SKILLS),
        WANDPrior(p_informative=_P_INFORMATIVE),
        seed=whole_number("--seed", args.seed, least=0),
        skill=list(zip(*_SKILLS.values(), strict=True)),
        group_shares=_SHARES,
    )
    output.check_summary(args, truth.rankings)
    with output.folder(args):
        console.say(args, _NOTICE)
        posterior = sampling.fit(args, truth.rankings, WANDPrior())
        posterior.title = _TITLE
        found = posterior.findings(args.camps, args.weight)
        has_camps = not found.evidence.is_too_short and len(found.camps)
        comparison = _compare(truth, found) if has_camps else None
        words = _in_words(comparison) if comparison else []
        output.deliver(args, posterior, words, {"simulated": True, "truth": comparison})


def _compare(truth: "Simulation", findings: "Findings") -> dict[str, Any]:
    """Each planted group, beside the camp that holds most of its informative rankers."""
    import numpy as np

    camps, entities = findings.camps, truth.rankings.entities
    membership = camps.membership().to_numpy()
    found = np.where(membership.max(axis=1) > 0.5, membership.argmax(axis=1) + 1, 0)
    is_named = findings.evidence.is_named
    planted = []
    for group, tier in enumerate(truth.tier):
        theirs = found[(truth.group == group) & truth.informative]
        match = camps[int(np.bincount(theirs, minlength=len(camps) + 1)[1:].argmax())]
        label = dict(zip(entities, entities if match.tier is None else match.tier, strict=True))
        compared = {
            "members": len(theirs),
            "tiers": [[entities[j] for j in np.flatnonzero(tier == t)] for t in np.unique(tier)],
            "found_as": match.number,
            "found_members": int(np.sum(theirs == match.number)),
            "found_tiers": [list(names) for _, names in itertools.groupby(match.order, label.get)],
        }
        planted.append(compared)
    return {
        "groups": planted,
        "random": int(np.sum(~truth.informative)),
        "random_found": int(np.sum(~truth.informative & (found == 0))),
        "wrongly_called_random": int(np.sum(truth.informative & (found == 0))),
        "random_named": int(np.sum(~truth.informative & is_named)),
        "wrongly_named": int(np.sum(truth.informative & is_named)),
    }


def _in_words(comparison: dict[str, Any]) -> list[str]:
    from wand_jax.findings.words import tiers_in_words

    lines = ["", "Beside the truth of the simulation:"]
    for group in comparison["groups"]:
        lines += [
            f"A true group of {group['members']} rankers, "
            f"of whom {group['found_members']} were found in camp {group['found_as']}",
            f"  true:  {tiers_in_words(group['tiers'])}",
            f"  found: {tiers_in_words(group['found_tiers'])}",
        ]
    return [
        *lines,
        "Truly at random: {random}. Placed in no camp: {random_found} of them, and "
        "{wrongly_called_random} others. Named: {random_named} of them, and {wrongly_named} "
        "others.".format(**comparison),
    ]
