import json

import pytest

import wand_jax as wj
from tests.constructed import planted
from wand_jax.cli import main


@pytest.mark.slow
def test_the_demo_finds_the_truth_and_says_that_it_is_simulated(tmp_path, capsys):
    assert main(["demo", "--json", "--out", str(tmp_path)]) == 0
    out, err = capsys.readouterr()
    result = json.loads(out)
    assert result["simulated"] and result["converged"]
    assert err.startswith("This survey is simulated")
    assert "true:  {beach, island} >" in err

    planted = result["truth"]["groups"]
    assert {group["found_as"] for group in planted} == {1, 2}
    for group in planted:
        assert group["found_members"] > 0.8 * group["members"]
        assert group["found_tiers"][0][0] in group["tiers"][0]
    assert result["truth"]["random_found"] > result["truth"]["random"] / 2
    assert len(result["named_random"]) == result["truth"]["random_named"] > 0
    assert "simulated" in wj.Posterior.load(tmp_path / "posterior.nc").title
    assert "<h1>A simulated survey" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_run_too_short_for_findings_is_not_compared(monkeypatch, capsys):
    short = planted(num_draws=4)
    monkeypatch.setattr("wand_jax.cli.sampling.fit", lambda *given: short)
    assert main(["demo", "--json"]) == 0
    out, err = capsys.readouterr()
    assert json.loads(out)["truth"] is None and "Beside the truth" not in err


def test_a_bad_seed_is_refused(capsys):
    assert main(["demo", "--seed", "-1"]) == 2
    assert "--seed must be a whole number" in capsys.readouterr().err
