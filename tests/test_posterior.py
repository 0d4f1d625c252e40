"""What only a sampler's draws can show."""

import numpy as np
import pytest

import wand_jax as wj
from benchmarks import published
from tests.constructed import probability

pytestmark = pytest.mark.long


@pytest.mark.parametrize("name", published.ANALYSES)
def test_published_figures(name, papers_data):
    posterior = published.fit(name)
    table = published.compare(name, posterior)
    assert posterior.converged
    assert table["agrees"].all(), table.to_string()

    informative = posterior.informative()["posterior"]
    if name == "roskam":
        groups = posterior.groups(2)
        first = published.in_paper_order(groups, "EXP")[0]
        tiers = ["EXP MAT", "TST PHY IND", "EDU SOC CLI", "CUL"]
        assert list(map(set, groups.tiers(first, count=4))) == [set(t.split()) for t in tiers]
        assert informative.index[informative < 0.75].tolist() == [1, 5, 8, 10, 13, 14, 15, 31]
        assert not posterior.aggregate().fair
        assert posterior.check()["diagnostic"].min() > 0.65
    elif name == "nba":
        assignment = posterior.groups(2).assignment()
        assert set(assignment[[*range(1, 11), 12, 15]]) == {assignment[1]}
        assert set(assignment[[11, 14, *range(17, 27), 28, 32]]) == {3 - assignment[1]}
        assert posterior.aggregate().fair
    elif name == "simulation-2":
        assert informative.loc[41:].max() < 0.1


def mean_and_error(values):
    """By the means of 40 batches."""
    means = [batch.mean() for batch in np.array_split(np.ravel(values), 40)]
    return np.mean(means), np.std(means, ddof=1) / np.sqrt(40)


@pytest.mark.parametrize("personal", [False, True])
def test_leave_one_out_agrees_with_refits(personal):
    import arviz as az

    by_ranker = {
        "one": [[0, 1, 2]],
        "like one": [[0, 2, 1]],
        "tied": [[[0, 1], 2]],
        "against": [[2, 1, 0]],
        "several": [[0, 1, 2], [0, 2, 1], [1, 0, 2]],
    }

    def rankings(names):
        rankers, rows = zip(
            *((name, row) for name in names for row in by_ranker[name]), strict=True
        )
        return wj.Rankings.from_orderings(rows, entities=range(3), rankers=rankers)

    prior = wj.WANDPrior(p_informative=0.8, skill_shape=0.5, personal=personal)
    posterior = wj.fit(rankings(by_ranker), prior, progress_bar=False)
    loo = az.loo(posterior.to_arviz(), pointwise=True)
    elpd = loo.elpd_i if hasattr(loo, "elpd_i") else loo.loo_i
    for left_out in ("against", "several"):
        others = [name for name in by_ranker if name != left_out]
        refit = wj.fit(rankings(others), prior, progress_bar=False)
        new = rankings([left_out])
        held_out = [p.predict(new)["log_probability"].item() for p in published.batches(refit)]
        ratio, ratio_error = mean_and_error(
            np.exp(-posterior.log_likelihood().sel(ranker=left_out))
        )
        error = np.hypot(ratio_error / ratio, np.std(held_out, ddof=1) / np.sqrt(len(held_out)))
        exact = refit.predict(new)["log_probability"].item()
        assert elpd.sel(ranker=left_out).item() == pytest.approx(exact, abs=5 * error)
        if left_out != "several":
            checked = posterior.check(leave_one_out=True, rankers=[left_out], max_draws=20_000)
            assert checked["log_probability"].item() == pytest.approx(exact, abs=5 * error)

    by_ranking = az.loo(posterior.to_arviz(by="ranking"), pointwise=True)
    elpd = by_ranking.elpd_i if hasattr(by_ranking, "elpd_i") else by_ranking.loo_i
    last = by_ranker["several"].pop()
    draws = wj.fit(rankings(by_ranker), prior, min_ess=2000, progress_bar=False).draws
    own = draws["log_skill"].isel(slot=draws["group"][..., -1]).values
    skill = np.exp(own + (draws["departure"].values[:, :, -1] if personal else 0)).reshape(-1, 3)
    chances = np.where(
        draws["informative"][..., -1].values.ravel(), probability(last, skill.T), 1 / 6
    )
    mean, mean_error = mean_and_error(chances)
    ratio, ratio_error = mean_and_error(np.exp(-posterior.log_likelihood(by="ranking")[..., -1]))
    error = np.hypot(mean_error / mean, ratio_error / ratio)
    assert elpd[-1].item() == pytest.approx(np.log(mean), abs=5 * error)
