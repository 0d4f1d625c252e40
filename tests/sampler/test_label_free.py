import numpy as np

import wand_jax as wj
from wand_jax.sampler.label_free import of_draws
from wand_jax.sampler.target import target_of


def test_counted_quantities_are_right_whatever_the_labels_even_in_rounding(compiles_quickly):
    rng = np.random.default_rng(0)
    group, tier = rng.integers(5, size=37), rng.integers(5, size=(12, 5))
    orders = rng.permuted(np.tile(np.arange(12), (200, 1)), axis=1)
    sites = dict(group=orders.argsort()[:, group], tier=tier[orders], log_skill=1.0 * tier[orders])
    sites["informative"] = sites["group"] >= 0
    rankings = wj.simulate(37, 5, rankings_per_ranker=2).rankings
    monitor = of_draws(target_of(rankings, wj.WANDPrior(p_informative=1, max_groups=12)), sites)

    same, share = group[:, None] == group, np.exp(tier) / np.exp(tier).sum(axis=1, keepdims=True)
    expected = {
        "together": same.mean(),
        "mean_num_tiers": np.mean([len(set(tier[slot])) for slot in group]),
        "num_groups": 5,
        "num_informative": 37,
        "band_group_size": np.bincount(np.arange(37) % 32, same.sum(axis=1)),
    }
    for name, value in expected.items():
        assert (monitor[name] == monitor[name][0]).all(), name
        np.testing.assert_allclose(monitor[name][0], value, rtol=1e-6, err_msg=name)
    mean = np.log(share[group]).mean(axis=0)
    np.testing.assert_allclose(monitor["mean_log_share"][0], mean, rtol=1e-5)
