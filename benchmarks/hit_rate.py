"""How well each respondent's own answers predict the "best" of tasks that were held out.

python benchmarks/hit_rate.py

The data are `maxdiff_issues.csv`. Each of six folds holds out another two tasks of each respondent.
The model was tried out on folds 0 to 2, so the default is the other three.
"""

import argparse
import sys
import warnings
from collections.abc import Iterator

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
import public
from numpyro.infer import MCMC, NUTS
from scipy.special import softmax

import wand_jax as wj

TASKS, HELD_OUT = 13, 2


def split(rankings: wj.Rankings, fold: int) -> tuple[np.ndarray, np.ndarray]:
    """Each by respondent, task, and place: the best, the two others, and the worst."""
    tasks = np.asarray(rankings.ordering).reshape(rankings.num_rankers, TASKS, 4)
    turn = np.random.default_rng(0).random(tasks.shape[:2]).argsort()
    tasks = np.take_along_axis(tasks, np.roll(turn, -HELD_OUT * fold, axis=1)[..., None], axis=1)
    return tasks[:, HELD_OUT:], tasks[:, :HELD_OUT]


def as_rankings(train: np.ndarray) -> wj.Rankings:
    rows = [[best, others, worst] for best, *others, worst in train.reshape(-1, 4).tolist()]
    rankers = np.repeat(range(len(train)), train.shape[1])
    return wj.Rankings.from_orderings(rows, rankers=rankers, unranked="unseen")


def counting(train: np.ndarray) -> np.ndarray:
    """Times best less times worst, over times shown."""
    marks = np.eye(train.max() + 1)[train]
    return (marks[:, :, 0] - marks[:, :, 3]).sum(axis=1) / np.maximum(marks.sum(axis=(1, 2)), 1)


def each_method(
    train: np.ndarray, seed: int, seconds: float
) -> Iterator[tuple[str, np.ndarray, np.ndarray | None]]:
    """Each with scores by respondent and entity, and any draws of the utilities."""
    with warnings.catch_warnings(action="ignore", category=wj.ConvergenceWarning):
        posterior = wj.fit(as_rankings(train), seed=seed, max_seconds=seconds, progress_bar=False)
    print(posterior.convergence, file=sys.stderr)
    sample = posterior.findings().analysis.sample.at_most(600)
    own = np.array([sample.own_log_skill(draw) for draw in range(len(sample))])
    yield "`scores()`", posterior.scores().to_numpy(), own
    utility = hierarchical_logit(train)
    yield "hierarchical logit, by NUTS", utility.mean(axis=0), utility
    yield "`scores(personal=False)`", posterior.scores(personal=False).to_numpy(), None
    yield "counting", counting(train), None
    one = np.log(wj.estimate(as_rankings(train)).skill.to_numpy()).repeat(len(train), axis=0)
    yield "one Plackett-Luce model", one, one[None]


def hierarchical_logit(train: np.ndarray) -> np.ndarray:
    """Correlated normal utilities. The best is chosen by logit, and then the worst of the rest."""
    size = int(train.max())  # the last entity's utility is 0

    def model() -> None:
        mean = numpyro.sample("mean", dist.Normal(0, 2).expand([size]))
        scale = numpyro.sample("scale", dist.HalfNormal(2).expand([size]))
        root = numpyro.sample("root", dist.LKJCholesky(size, 1.0))
        own = numpyro.sample("own", dist.Normal().expand([len(train), size]))
        utility = jnp.pad(mean + scale * (own @ root.T), ((0, 0), (0, 1)))
        shown = numpyro.deterministic("utility", utility)[
            np.arange(len(train))[:, None, None], train
        ]
        best, worst = (
            jax.nn.log_softmax(shown)[..., 0],
            jax.nn.log_softmax(-shown[..., 1:])[..., -1],
        )
        numpyro.factor("choices", best.sum() + worst.sum())

    mcmc = MCMC(NUTS(model), num_warmup=400, num_samples=600, progress_bar=False)
    mcmc.run(jax.random.key(0))
    return np.asarray(mcmc.get_samples()["utility"])


def hits(scores: np.ndarray, test: np.ndarray) -> np.ndarray:
    """By respondent. Where several share the top score, the hit is shared."""
    shown = scores[np.arange(len(test))[:, None, None], test]
    is_top = shown >= shown.max(axis=2, keepdims=True) - 1e-9
    return (is_top[..., 0] / is_top.sum(axis=2)).mean(axis=1)


def losses(utility: np.ndarray | None, test: np.ndarray) -> np.ndarray:
    """By respondent, the log loss of the best."""
    if utility is None:
        return np.full(len(test), np.nan)
    shown = utility[:, np.arange(len(test))[:, None, None], test]
    return -np.log(softmax(shown, axis=3)[..., 0].mean(axis=0)).mean(axis=1)


def cells(own: np.ndarray, first: np.ndarray, digits: int, unit: str = "") -> str:
    """The mean over respondents, and its gap to the first method's."""
    gap = own - first
    beside = f"{gap.mean():+.{digits}f} ± {gap.std() / np.sqrt(len(gap)):.{digits}f}"
    return (
        " | " if np.isnan(own[0]) else f"{own.mean():.{digits}f}{unit} | {beside * bool(gap.any())}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--max-seconds", type=float, default=45)
    parser.add_argument("--folds", nargs="+", type=int, choices=range(6), default=[3, 4, 5])
    args, by_method = parser.parse_args(), {}
    for fold in args.folds:
        train, test = split(public.maxdiff(), fold)
        for name, scores, utility in each_method(train, fold, args.max_seconds):
            by_method.setdefault(name, []).append([100 * hits(scores, test), losses(utility, test)])
    means = np.mean(list(by_method.values()), axis=1)
    print("| scores from | hit rate | less the first | log loss | less the first |")
    print("|---" * 5 + "|")
    for name, (hit, loss) in zip(by_method, means, strict=True):
        print(f"| {name} | {cells(hit, means[0, 0], 1, '%')} | {cells(loss, means[0, 1], 3)} |")


if __name__ == "__main__":
    main()
