"""A run that ends just after its cap was raised returns no less than it had."""

import dataclasses

import numpy as np
import pytest

import wand_jax as wj
from tests.fitting.camps import CAMPS, PRIOR, assert_same_draws, fit
from wand_jax.fitting import memory, schedule
from wand_jax.fitting.chains import Chains

TIGHT = dataclasses.replace(PRIOR, max_groups=2)
pytestmark = pytest.mark.filterwarnings("ignore::wand_jax.ConvergenceWarning")


def fit_until(num_draws, **options):
    """The time runs out once there are that many draws under the raised cap."""
    extend = Chains.extend

    def extend_and_look(self, goal, seconds, tick):
        is_raised = self.progress.max_groups > TIGHT.max_groups
        extend(self, min(goal, num_draws) if is_raised else goal, seconds, tick)
        return np.inf if is_raised and self.progress.num_draws >= num_draws else 0

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Chains, "extend", extend_and_look)
        return fit(prior=TIGHT, **options)


def test_the_earlier_result_stands_until_the_new_one_is_as_long(tmp_path):
    path = tmp_path / "run.npz"
    with pytest.warns(wj.CapWarning):
        earlier = fit_until(3, checkpoint=path)
    assert (earlier.prior.max_groups, earlier.monitor.sizes["draw"]) == (2, 75)
    with pytest.warns(wj.CapWarning):
        assert_same_draws(fit(prior=TIGHT, checkpoint=path, max_seconds=1e-6), earlier)

    later = fit_until(100, checkpoint=path)
    assert (later.prior.max_groups, later.monitor.sizes["draw"]) == (10, 75)
    with np.load(path) as saved:
        assert not [name for name in saved if name.startswith("earlier")]
    assert_same_draws(fit(prior=TIGHT, checkpoint=path), fit(prior=TIGHT))


def test_without_memory_for_more_slots_the_draws_are_returned(monkeypatch):
    free = iter([1e12, 0])
    monkeypatch.setattr(memory, "_free_bytes", lambda: next(free))
    with pytest.warns(wj.CapWarning), pytest.warns(RuntimeWarning, match="was not raised") as told:
        posterior = wj.fit(CAMPS, TIGHT, progress_bar=False)
    assert posterior.monitor.sizes["draw"] == 75
    assert {warning.filename for warning in told} == {__file__}


def test_draws_that_the_cap_has_not_shaped_are_kept(monkeypatch):
    add_slots, seen = Chains.add_slots, []

    def add_slots_and_look(self, max_groups, keep_draws):
        before = self.progress
        add_slots(self, max_groups, keep_draws)
        seen.append((before, self.progress))

    monkeypatch.setattr(Chains, "add_slots", add_slots_and_look)
    monkeypatch.setattr(schedule, "CAP_TOLERANCE", 1.0)
    with pytest.warns(wj.CapWarning):
        kept = fit_until(200)
    ((before, after),) = seen
    assert (after.max_groups, after.num_draws, after.earlier) == (10, before.num_draws, None)
    old = before.chains[0].draws.sites["log_skill"][50:]
    np.testing.assert_array_equal(kept.draws["log_skill"][0, :50, :2], old)
    assert kept.draws["log_skill"].shape[1:3] == (150, 10)
