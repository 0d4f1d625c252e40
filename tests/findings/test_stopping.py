"""`converged` covers what the findings give, and the groups only where they give those."""

import numpy as np
import pytest

import wand_jax as wj
from tests.constructed import CAMPS, constructed
from wand_jax.findings.as_json import as_json
from wand_jax.findings.evidence import Evidence
from wand_jax.fitting.goal import Goal

DRAWS, RANKERS = 2000, 120
PRIOR = wj.WANDPrior(p_informative=1)
RANKINGS = wj.simulate(RANKERS, 5, PRIOR, skill=CAMPS).rankings


def drawn(groups_a_camp, moved_in_second_chain=0):
    """Two camps, in whose groups the members and skills are drawn afresh each time."""
    rng = np.random.default_rng(0)
    place = np.argsort(np.asarray(RANKINGS.ordering))
    camp = np.tile(place[:, 0] > place[:, 4], (DRAWS, 1)) ^ (rng.random((DRAWS, RANKERS)) < 0.02)
    camp[DRAWS // 2 :, np.flatnonzero(~camp[0])[:moved_in_second_chain]] = True
    group = camp * groups_a_camp + rng.integers(groups_a_camp, size=camp.shape)
    log_skill = np.log(CAMPS).repeat(groups_a_camp, axis=0)
    log_skill = log_skill + 0.05 * rng.normal(size=(DRAWS, *log_skill.shape))
    return constructed(RANKINGS, PRIOR, group, log_skill).run


def with_drifting_sizes(run):
    drift = np.linspace(0, 1, run.monitor["log_likelihood"].size).reshape(2, -1)
    return run._replace(monitor=run.monitor.assign(together=(("chain", "draw"), drift)))


def test_camps_do_not_wait_for_the_groups_which_are_then_marked():
    posterior = wj.Posterior(with_drifting_sizes(drawn(10)))
    assert len(posterior.camps()) == 2 and not posterior.camps().are_groups
    assert posterior.converged and not posterior.group_convergence.converged
    assert posterior.group_convergence.slowest == "together"
    assert "groups, which no finding gives, have not (R-hat" in str(posterior).splitlines()[0]
    assert "[unsettled]" not in str(posterior)
    assert not posterior.num_groups()["settled"].any()
    assert not posterior.groups().sizes()["settled"].any()
    assert repr(posterior.groups()).endswith("not settled)")
    said = as_json(posterior.findings(), 0)
    assert said["converged"] and not said["groups_converged"]


@pytest.mark.parametrize("groups_a_camp", [1, 10])
def test_healthy_chains_leave_no_mark(groups_a_camp):
    posterior = wj.Posterior(drawn(groups_a_camp))
    assert posterior.converged and posterior.num_groups()["settled"].all()
    assert "have not" not in str(posterior).splitlines()[0]


def test_findings_in_groups_wait_for_them():
    posterior = wj.Posterior(with_drifting_sizes(drawn(1)))
    assert posterior.camps().are_groups
    assert not posterior.converged and posterior.convergence.slowest == "together"


def test_chains_that_differ_on_a_camps_share_have_not_converged():
    posterior = wj.Posterior(drawn(10, moved_in_second_chain=2))
    assert posterior.group_convergence.converged and not posterior.converged
    assert posterior.convergence.slowest.startswith(("camp_share", "score"))


def test_the_groups_stand_in_where_few_draws_kept_their_sites():
    run = with_drifting_sizes(drawn(10))
    assert not wj.Posterior(run._replace(draws=run.draws.isel(draw=slice(300)))).converged


@pytest.mark.parametrize("waits", [False, True])
def test_fit_can_be_told_to_wait_for_the_groups(waits):
    evidence = Evidence(with_drifting_sizes(drawn(10)))
    assert Goal(RANKINGS, PRIOR, (), False, 400, waits).verdict(evidence).converged != waits
