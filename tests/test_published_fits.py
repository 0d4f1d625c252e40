"""Published maximum-likelihood figures for other people's data."""

import json

import jax
import numpy as np
import numpyro
import numpyro.distributions as dist
import pandas as pd
import pytest
from numpyro.infer import MCMC, NUTS

import wand_jax as wj
from wand_jax.cli import main

RAO_KUPPER = {  # theta, and the leaders' log skills
    "pudding.csv": (1.748, {"6": 0, "2": -0.124, "4": -0.158}),
    "llmfao.csv": (2.566, {"GPT 4": 0, "command": -0.471, "Platypus-2 Instruct (70B)": -0.479}),
    "arena_counts.csv": (
        2.153,
        {"chatgpt-4o-latest": 0, "gemini-1.5-pro-exp-0801": -0.099, "gpt-4o-2024-05-13": -0.175},
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", ["pudding.csv", "llmfao.csv"])
def test_estimate_gives_rao_and_kuppers_fit(public_data, name):
    theta, leaders = RAO_KUPPER[name]
    found = wj.estimate(wj.read_rankings(public_data / name), ties="close")
    top = np.log(found.skill.loc[1].nlargest(3))
    assert found.tie_parameter == pytest.approx(theta, abs=6e-4)
    assert list(map(str, top.index)) == list(leaders)
    np.testing.assert_allclose(top - top.iloc[0], list(leaders.values()), atol=6e-4)


@pytest.mark.parametrize(
    "name",
    [
        pytest.param("arena_counts.csv", marks=pytest.mark.long),
        pytest.param("llmfao.csv", marks=pytest.mark.long),
        pytest.param("pudding.csv", marks=pytest.mark.slow),
    ],
)
def test_the_command_agrees_with_it(public_data, name, tmp_path, capsys):
    flags = ["--ties", "close", "--max-groups", "1", "--p-informative", "1", "--json"]
    flags += ["--personal", "no", "--effect", "none"]  # Rao and Kupper have no ranker level
    # Their third and fourth scores are 0.002 and 0.0005 apart, which an ESS of 400 cannot tell.
    flags += ["--min-ess", {"llmfao.csv": "3000", "pudding.csv": "8000"}.get(name, "400")]
    assert main(["fit", str(public_data / name), *flags, "--out", str(tmp_path)]) == 0
    found, (theta, leaders) = json.loads(capsys.readouterr().out), RAO_KUPPER[name]
    posterior = wj.Posterior.load(tmp_path / "posterior.nc")
    draws = posterior.draws["tie_parameter"].values
    assert found["converged"] and found["tie_parameter"] == pytest.approx(draws.mean(), rel=1e-5)
    assert abs(found["tie_parameter"] - theta) < draws.std()
    assert {str(row["entity"]) for row in found["leaderboard"][:3]} == set(leaders)
    assert str(found["leaderboard"][0]["entity"]) == next(iter(leaders))
    assert posterior.draws["group"].shape[-1] == len(found["informative"])
    assert (tmp_path / "posterior.nc").stat().st_size < 20e6


def coefficients(features, orderings):
    """Draws under a vague prior, where log skills are linear in [..., entity, feature] values."""

    def model():
        beta = numpyro.sample("beta", dist.Normal(0, 20).expand(features.shape[-1:]).to_event())
        numpyro.sample("rankings", wj.PlackettLuce(log_skill=features @ beta), obs=orderings)

    mcmc = MCMC(NUTS(model, dense_mass=True), num_warmup=400, num_samples=2000, progress_bar=False)
    mcmc.run(jax.random.key(0))
    return np.asarray(mcmc.get_samples()["beta"])


def assert_near(draws, estimates, errors):
    """A posterior mean lies within a third of a standard error of the maximum."""
    np.testing.assert_array_less(np.abs(draws.mean(axis=0) - estimates), draws.std(axis=0) / 3)
    np.testing.assert_allclose(draws.std(axis=0)[: len(errors)], errors, rtol=0.1)


@pytest.mark.slow
def test_salad_dressings_are_ranked_by_their_acids(public_data):
    orderings = wj.read_rankings(public_data / "salad.csv").ordering
    acids = pd.read_csv(public_data / "salad_entities.csv")[["acetic", "gluconic"]].to_numpy()
    published = np.array([3.274, 0.274])
    deviance = -2 * wj.PlackettLuce(log_skill=acids @ published).log_prob(orderings).sum()
    assert deviance == pytest.approx(152.9, abs=0.05)
    assert_near(coefficients(acids, orderings), published, [0.577, 0.045])


@pytest.mark.long
def test_gamers_prefer_what_they_own(public_data):
    table = pd.read_csv(public_data / "game.csv")
    names = ["Xbox", "PlayStation", "PSPortable", "GameCube", "GameBoy", "PC"]
    orderings = table[[f"ch.{name}" for name in names]].to_numpy().argsort(axis=1)
    own = table[[f"own.{name}" for name in names]].to_numpy()[..., None]
    by_ranker = table["hours"], table["age"] - table["age"].mean(), np.ones(len(table))
    by_platform = (np.multiply.outer(np.asarray(value), np.eye(6, 5)) for value in by_ranker)
    draws = coefficients(np.concatenate([own, *by_platform], axis=2), orderings)
    assert_near(draws[:, :6], [0.963, -0.173, -0.129, -0.234, -0.187, -0.236], [0.190])
