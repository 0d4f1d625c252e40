import numpy as np
import pandas as pd
import pytest
from scipy.cluster.vq import kmeans2

import wand_jax as wj
from tests.constructed import certain
from wand_jax.summaries.logs import scores_of

SIZE, TASKS, ENTITIES = 120, 12, 8


def surveyed(log_skill, group, centres):
    """Simulated best-worst tasks from each ranker's own log skills, with these groups as draws."""
    rng, ranker = np.random.default_rng(1), np.arange(SIZE).repeat(TASKS)
    shown = rng.random((len(ranker), ENTITIES)).argsort()[:, :4]
    noisy = log_skill[ranker[:, None], shown] + rng.gumbel(size=shown.shape)
    tasks = np.take_along_axis(shown, np.argsort(-noisy), axis=1).tolist()
    rows = [[best, others, worst] for best, *others, worst in tasks]
    rankings = wj.Rankings.from_orderings(rows, rankers=ranker, unranked="unseen")
    return certain(rankings, wj.WANDPrior(p_informative=1), group, np.exp(centres))


@pytest.mark.slow
def test_rankers_who_all_differ_get_scores_of_their_own():
    rng = np.random.default_rng(0)
    log_skill = np.linspace(2, -2, ENTITIES) + rng.normal(0, 1.5, (SIZE, ENTITIES))
    centres, group = kmeans2(log_skill, 8, minit="++", seed=rng)
    posterior, truth = surveyed(log_skill, group, centres), scores_of(log_skill)
    error, of_groups = (posterior.scores(personal=own) - truth for own in (True, False))
    assert error.values.std() < 0.85 * of_groups.values.std()
    # 960 errors, which are not independent: their spread is known to about 4%.
    assert (error / posterior.scores(statistic="sd")).values.std() == pytest.approx(1, abs=0.16)
    pd.testing.assert_frame_equal(posterior.scores([7, 3]), posterior.scores().loc[[7, 3]])


def test_a_few_groups_keep_the_models_scores():
    centres, group = np.linspace([2, -2], [-2, 2], ENTITIES).T, np.arange(SIZE) % 2
    posterior = surveyed(centres[group], group, centres)
    np.testing.assert_allclose(posterior.scores(), scores_of(centres[group]), atol=1e-6)
