"""Finding every group, and never calling a stuck run converged."""

import json
import shutil
from pathlib import Path

import jax
import numpy as np
import numpyro.distributions as dist
import pytest

import wand_jax as wj
from tests.fitting.camps import CAMPS, JUDGES, PRIOR, assert_same_draws, fit
from tests.support import papers
from wand_jax.cli import main
from wand_jax.draws.convergence import Convergence
from wand_jax.fitting import schedule
from wand_jax.fitting.chains import Chains
from wand_jax.fitting.forks import Seen
from wand_jax.model.prior import PAPERS, as_in_paper

slow, long = pytest.mark.slow, pytest.mark.long


def panel():
    """12 simulated judges rank 8 entities 20 times, and the first two swap the 2nd and 6th."""
    log_skill = np.tile(np.linspace(6, 0, 8), (12, 1))
    log_skill[:2, [1, 5]] = log_skill[:2, [5, 1]]
    scores = log_skill[:, None] + np.random.default_rng(0).gumbel(size=(12, 20, 8))
    orderings = np.argsort(-scores).reshape(-1, 8)
    return wj.Rankings.from_orderings(orderings, rankers=np.repeat(range(12), 20))


@pytest.mark.parametrize("seed", [pytest.param(0, marks=slow), pytest.param(1, marks=long)])
def test_a_small_camp_of_judges_is_found(seed):
    posterior = fit(panel(), PAPERS, seed=seed)
    assert posterior.converged
    assert posterior.groups().assignment().tolist() == [2] * 2 + [1] * 10
    assert posterior.coclustering().to_numpy()[:2, 2:].max() < 0.01
    assert posterior.monitor["band_log_likelihood"].dims == ("chain", "draw", "band")


@long
def test_a_run_with_a_fork_has_the_same_posterior_and_resumes(tmp_path, monkeypatch):
    weight = np.array([[1, 1, 1, 1, 0, 0], [0, 0, 0, 0, 1, 1], [1] * 6], float)
    seen, is_enough = Seen(np.array([0, 5]), weight.sum(axis=1), weight), Convergence.is_enough

    def fork_at_first(progress, rankings):
        monkeypatch.setattr(Convergence, "is_enough", is_enough)
        return None if progress.chains[0].latents.forks else seen

    def forked(**options):
        monkeypatch.setattr(Convergence, "is_enough", lambda *given: False)
        return fit(JUDGES, as_in_paper(PRIOR), **options)

    plain = fit(JUDGES, as_in_paper(PRIOR))
    monkeypatch.setattr(schedule, "find_fork", fork_at_first)
    unbroken = forked()
    assert unbroken.converged
    gap = unbroken.coclustering().to_numpy() - plain.coclustering().to_numpy()
    error = (2 * 0.25 / 400) ** 0.5  # of a difference of two shares, at the least ESS
    assert 0 < np.abs(gap).max() < 4 * error

    path, extend = tmp_path / "run.npz", Chains.extend

    def stop_once_forked(self, *given):
        seconds = extend(self, *given)
        if self.progress.chains[0].latents.forks:
            raise KeyboardInterrupt
        return seconds

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Chains, "extend", stop_once_forked)
        forked(checkpoint=path)
    assert np.load(path)["3/forks/pair"][0].tolist() == [0, 5]
    assert_same_draws(fit(JUDGES, as_in_paper(PRIOR), checkpoint=path), unbroken)


@slow
@pytest.mark.parametrize("version", [1, 2])
def test_an_older_checkpoint_with_ties_and_repeats_resumes(tmp_path, version):
    saved = Path(__file__).with_name(f"simulated_checkpoint_v{version}_ties.npz")
    path = shutil.copy(saved, tmp_path / "run.npz")
    with np.load(saved) as arrays, pytest.warns(wj.ConvergenceWarning):
        opened = fit(JUDGES, checkpoint=path, max_seconds=1e-6)
        kept = slice(len(arrays["3/draws/at_cap"]) // 4, None)
        for name, values in opened.draws.items():
            np.testing.assert_array_equal(values[3], arrays[f"3/sites/{name}"][kept])
    bands = opened.monitor["band_log_likelihood"].sum("band")
    np.testing.assert_allclose(bands, opened.monitor["log_likelihood"], rtol=1e-4)
    assert fit(JUDGES, checkpoint=path).converged


@slow
def test_a_checkpoint_of_version_3_goes_on_from_its_plain_chains(tmp_path):
    saved = Path(__file__).with_name("simulated_checkpoint_v3_tempered.npz")
    path = shutil.copy(saved, tmp_path / "run.npz")
    with np.load(saved) as arrays, pytest.warns(UserWarning, match="were the paper's"):
        opened = fit(JUDGES, checkpoint=path, num_chains=2, max_seconds=1e-6)
        for name, values in opened.draws.items():
            np.testing.assert_array_equal(values[1], arrays[f"earlier/1/sites/{name}"][150:])
    assert fit(JUDGES, checkpoint=path, num_chains=2, min_ess=1500).convergence.min_ess >= 1500


@pytest.mark.filterwarnings("error::wand_jax.CapWarning")
@pytest.mark.parametrize("most", [1, pytest.param(2, marks=slow)])
def test_a_cap_that_is_meant_is_kept_without_a_warning(most, tmp_path):
    fit(max_groups=most).save(tmp_path / "saved.nc")
    posterior = wj.Posterior.load(tmp_path / "saved.nc")
    assert posterior.converged and posterior.prior.max_groups == most
    assert posterior.num_groups()[["posterior", "prior"]].sum().tolist() == pytest.approx([1, 1])
    free = fit().num_groups()["posterior"].loc[:most]  # a cap conditions the posterior
    error = (2 * 0.25 / 400) ** 0.5  # of a difference of two shares, at the least ESS
    assert posterior.num_groups()["posterior"][most] == pytest.approx(
        free[most] / free.sum(), abs=4 * error
    )
    assert "CAPPED" not in str(posterior)
    assert ("One group was assumed." if most == 1 else "At most 2 groups were allowed.") in str(
        posterior
    )
    assert posterior.predict([0, 1, 2, 3], groups=posterior.groups(most))["other"].item() == 0


@slow
def test_the_command_learns_the_share_of_informative_rankers(tmp_path, capsys):
    truth = wj.simulate(200, 6, wj.WANDPrior(p_informative=0.7), skill=4.0 ** np.arange(6))
    truth.rankings.to_csv(tmp_path / "survey.csv")
    flags = ["--max-groups", "1", "--json", "--out", str(tmp_path)]
    assert main(["fit", str(tmp_path / "survey.csv"), *flags]) == 0
    out, err = capsys.readouterr()
    share = json.loads(out)["p_informative"]
    assert share["low"] < truth.informative.mean() < share["high"] < share["low"] + 0.2
    assert f"About {share['mean']:.0%} of rankers are informative" in err

    saved = wj.Posterior.load(tmp_path / "posterior.nc")
    assert saved.prior == papers(skill_shape=(2, 2), p_informative=dist.Beta(4, 1), max_groups=1)
    assert saved.informative()["prior"].iloc[0] == pytest.approx(share["mean"], abs=1e-4)
    against = saved.predict([0, 1, 2, 3, 4, 5])["log_probability"].item()
    assert np.exp(against) == pytest.approx((1 - share["mean"]) / 720, rel=0.01)


def test_a_survey_of_about_the_same_size_compiles_nothing():
    fit()
    other, compiled = wj.simulate(31, 4, PRIOR, seed=1, skill=[27, 9, 3, 1]).rankings, []
    jax.monitoring.register_event_duration_secs_listener(
        listener := lambda event, _, **about: compiled.append(event)
    )
    assert other.num_rankers != CAMPS.num_rankers and fit(other).converged
    jax.monitoring.unregister_event_duration_listener(listener)
    assert not [event for event in compiled if "backend_compile" in event]


@long
def test_long_lists_of_many_entities_are_split_from_one_group():
    skill = np.ones((2, 200))
    skill[0, :15] = skill[1, 15:30] = 300
    truth = wj.simulate(40, 200, wj.WANDPrior(p_informative=1), skill=skill, num_ranked=10)
    kernel, arguments = (
        wj.WANDKernel(sweeps=200),
        (truth.rankings, wj.WANDPrior(p_informative=0.5, max_groups=4)),
    )
    state = kernel.init(jax.random.key(0), 0, {"group": np.zeros(40, int)}, arguments, {})
    group = np.asarray(kernel.sample(state, arguments, {}).z["group"])
    assert not set(group[truth.group == 0]) & set(group[truth.group == 1])
