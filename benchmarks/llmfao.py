"""The leaderboard of `llmfao.csv`, with ties="close", skill shape 1 and p learned.

python benchmarks/llmfao.py settled --seeds 0 1
python benchmarks/llmfao.py held-out

The second holds out a random fifth of the votes, and predicts each from its worker's other votes.
"""

import argparse
import warnings

import numpy as np
import numpyro.distributions as dist
import public
from scipy.special import expit

import wand_jax as wj

PRIOR = wj.WANDPrior(skill_shape=1, p_informative=dist.Beta(1, 1), ties="close")


def settled(rankings: wj.Rankings, seeds: list[int]) -> None:
    print("| seed | R-hat | entries settled | the first three | theta | workers who fit no group |")
    print("|---" * 6 + "|")
    for seed in seeds:
        posterior = wj.fit(rankings, PRIOR, seed=seed, max_seconds=280)
        board, named = posterior.leaderboard(), posterior.findings().evidence.outsiders.names
        print(
            f"| {seed} | {posterior.convergence.max_r_hat:.2f} | "
            f"{board['settled'].sum()} of {len(board)} | {'; '.join(board.index[:3])} | "
            f"{posterior.draws['tie_parameter'].mean():.2f} | {', '.join(map(str, named))} |",
            flush=True,
        )


def chances(lead: np.ndarray, theta: np.ndarray, is_tie: np.ndarray) -> np.ndarray:
    """Of each vote, given the first entity's lead in log skill."""
    win, loss = expit(lead - np.log(theta)), expit(-lead - np.log(theta))
    return np.where(is_tie, 1 - win - loss, win)


def held_out(rankings: wj.Rankings) -> None:
    is_held = np.random.default_rng(0).random(rankings.num_rankings) < 0.2
    rows = [row for row, held in zip(rankings.rows(), is_held, strict=True) if not held]
    train = wj.Rankings.from_orderings(
        [row.order for row in rows],
        entities=rankings.entities,
        rankers=[row.ranker for row in rows],
        unranked="unseen",
    )
    (first, second), is_tie = rankings.ordering[is_held].T, rankings.tied[is_held, 1]
    worker = [train.rankers.index(rankings.rankers[index]) for index in rankings.ranker[is_held]]

    def by_wand(posterior: wj.Posterior) -> np.ndarray:
        draws = posterior.draws.stack(sample=["chain", "draw"]).transpose("sample", ...)
        own = np.arange(draws.sizes["sample"])[:, None], draws["group"].values[:, worker]
        lead = draws["log_skill"].values[*own, first] - draws["log_skill"].values[*own, second]
        lead *= draws["informative"].values[:, worker]
        return chances(lead, draws["tie_parameter"].values[:, None], is_tie).mean(axis=0)

    point = wj.estimate(train, ties="close")
    log_skill = np.log(point.skill.to_numpy()[0])
    predicted = {
        "one Rao-Kupper model, by maximum likelihood": chances(
            log_skill[first] - log_skill[second], point.tie_parameter, is_tie
        ),
        "wand_jax, for 2 minutes": by_wand(wj.fit(train, PRIOR, max_seconds=120)),
    }
    print(f"| {is_held.sum():,} votes, predicted by | log loss | less the first |\n|---|---|---|")
    losses = -np.log(list(predicted.values()))
    for name, loss, gap in zip(predicted, losses, losses - losses[0], strict=True):
        beside = f"{gap.mean():+.3f} ± {gap.std() / np.sqrt(len(gap)):.3f}" * bool(gap.any())
        print(f"| {name} | {loss.mean():.3f} | {beside} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=["settled", "held-out"])
    parser.add_argument("--seeds", nargs="+", type=int, default=[0])
    args, rankings = parser.parse_args(), wj.read_rankings(public.path("llmfao.csv"))
    with warnings.catch_warnings(action="ignore", category=wj.ConvergenceWarning):
        settled(rankings, args.seeds) if args.table == "settled" else held_out(rankings)


if __name__ == "__main__":
    main()
