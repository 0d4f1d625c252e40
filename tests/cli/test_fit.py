import errno
import importlib.metadata
import json
import os
import subprocess
import sys
import warnings
from pathlib import Path

import pytest
from numpyro.distributions import Beta

import wand_jax as wj
from tests.constructed import CAMPS, DRINKS, planted
from wand_jax.cli import main
from wand_jax.draws.run import Run
from wand_jax.files import claimed
from wand_jax.model.prior import LEARNED_SHAPE, PAPERS


@pytest.fixture
def survey(tmp_path):
    planted().rankings.to_csv(tmp_path / "survey.csv")
    return str(tmp_path / "survey.csv")


@pytest.fixture
def fits(monkeypatch):
    """Stands in for the sampler; with --seed 1, for one that ran out of time."""
    priors = []

    def fit(args, rankings, prior):
        priors.append(prior)
        posterior = planted()
        if args.seed == 1:
            warnings.warn("Allow more\ntime with max_seconds.", wj.ConvergenceWarning, stacklevel=1)
            short = posterior.monitor.isel(draw=slice(2))
            return wj.Posterior(Run(rankings, posterior.prior, posterior.draws, short, 0.0))
        return posterior

    monkeypatch.setattr("wand_jax.cli.sampling.fit", fit)
    return priors


def test_findings_go_to_standard_output(survey, fits, capsys):
    assert main(["fit", survey]) == 0
    assert capsys.readouterr().out == f"{planted()}\n"


def test_json_is_all_of_standard_output(survey, fits, capsys):
    assert main(["fit", survey, "--json"]) == 0
    out, err = capsys.readouterr()
    result = json.loads(out)
    assert result["num_groups"] == {"1": 0, "2": 1}
    assert result["informative"] == planted().informative()["posterior"].tolist()
    assert result["converged"] is True
    assert result["max_r_hat"] <= 1.01 and result["min_ess"] >= 400
    assert result["groups"][0]["tiers"] == [["tea", "coffee"], ["juice", "milk"], ["water"]]
    assert "The chains converged" in err


def test_too_few_draws_give_valid_json_and_a_one_line_warning(survey, fits, capsys):
    assert main(["fit", survey, "--json", "--seed", "1"]) == 0
    out, err = capsys.readouterr()
    result = json.loads(out)
    assert (result["converged"], result["max_r_hat"], result["min_ess"]) == (False, None, None)
    assert "wand-jax: warning: Allow more time with --max-seconds." in err.splitlines()


def test_out_refuses_before_the_fit_and_overwrites_when_asked(survey, fits, tmp_path, capsys):
    out = tmp_path / "out"
    out.mkdir()
    (out / "posterior.nc").write_text("earlier")
    (out / "notes.txt").write_text("mine")
    assert main(["fit", survey, "--out", str(out)]) == 2
    assert "--overwrite" in capsys.readouterr().err
    assert main(["fit", survey, "--out", str(out / "notes.txt" / "below"), "--overwrite"]) == 2
    assert "is a file" in capsys.readouterr().err
    assert not fits

    assert main(["fit", survey, "--out", str(out), "--overwrite"]) == 0
    assert wj.Posterior.load(out / "posterior.nc").rankings == planted().rankings
    assert {"report.html", "rankers.csv"} <= {path.name for path in out.iterdir()}
    assert (out / "notes.txt").read_text() == "mine"


@pytest.mark.parametrize(
    ("flags", "prior"),
    [
        ("", wj.WANDPrior()),
        ("--p-informative learn", wj.WANDPrior(p_informative=Beta(4, 1))),
        ("--p-informative Beta(1,.5)", wj.WANDPrior(p_informative=Beta(1, 0.5))),
        ("--skill-shape learn", wj.WANDPrior(skill_shape=LEARNED_SHAPE)),
        ("--personal YES --effect none", wj.WANDPrior(personal=True, effects=())),
        (
            "--p-informative 0.5 --skill-shape 1 --gamma 3 3 --max-groups any "
            "--personal no --effect none --ties unordered",
            PAPERS,
        ),
    ],
)
def test_the_prior_holds_only_what_flags_gave(flags, prior, survey, fits):
    assert main(["fit", *flags.split(), survey]) == 0
    assert fits == [prior]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--p-informative beta(0,1)", "positive"),
        ("--p-informative beta(1)", "such as 'beta(1,1)'"),
        ("--skill-shape wide", "neither a number nor 'learn'"),
        ("--max-groups 1.5", "neither a whole number nor 'any'"),
        ("--colour", "unrecognized arguments"),
    ],
)
def test_with_json_a_refusal_is_one_object(flags, words, survey, fits, capsys):
    with pytest.raises(SystemExit, match="2"):
        sys.exit(main(["fit", survey, "--json", *flags.split()]))
    out, err = capsys.readouterr()
    refusal = json.loads(out)
    assert words in refusal["error"] and refusal["error"] in err
    assert refusal["readings"] == []


def test_a_question_across_sets_is_refused_before_the_fit(fits, capsys):
    apart = Path(__file__).parents[1] / "faults" / "disconnected.csv"
    assert main(["fit", str(apart), "--reach", "2", "--reach-top", "1"]) == 2
    assert "No chain of comparisons links" in capsys.readouterr().err and not fits


def test_a_refusal_offers_its_readings(survey, monkeypatch, capsys):
    error = ValueError("Say which.")
    error.readings = [{"says": "ranks", "flags": ["--layout", "ranks"]}]

    def read(args):
        raise error

    monkeypatch.setattr("wand_jax.cli.source.read", read)
    assert main(["fit", survey, "--json"]) == 2
    assert json.loads(capsys.readouterr().out) == {
        "error": "Say which.",
        "readings": error.readings,
    }


def test_no_escape_code_reaches_the_terminal(survey, monkeypatch, capsys):
    name = "\x1b[2J\x9b31m\rtea\x07\u202e"

    def read(args):
        warnings.warn(name, stacklevel=1)
        raise ValueError(name)

    monkeypatch.setattr("wand_jax.cli.source.read", read)
    assert main(["fit", survey, "--json"]) == main(["report", name]) == 2
    with pytest.raises(SystemExit):
        main(["demo", name])
    said = "".join(capsys.readouterr())
    assert said.count("tea") == 5 and said.replace("\n", "").isprintable()


def test_a_second_run_into_one_folder_is_refused_before_any_work(survey, fits, tmp_path, capsys):
    planted().save(tmp_path / "posterior.nc")
    with claimed(tmp_path / "posterior.nc"):
        for command in (["fit", survey], ["demo"], ["report", str(tmp_path)]):
            assert main([*command, "--out", str(tmp_path), "--overwrite"]) == 2
            assert f"Another run is writing {tmp_path}." in capsys.readouterr().err
    assert not fits


@pytest.mark.parametrize(
    ("num_written", "has_checkpoint", "lost", "safe"),
    [
        (0, False, "posterior.nc", "Nothing of this run is saved"),
        (0, True, "posterior.nc", "The run is safe in out/checkpoint.npz"),
        (1, True, ".csv", "The draws are safe in out/posterior.nc"),
    ],
)
def test_a_full_disk_names_the_file_and_says_what_is_safe(
    num_written, has_checkpoint, lost, safe, survey, fits, tmp_path, monkeypatch, capsys
):
    room = [None] * num_written

    def fsync(descriptor):
        if not room:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        room.pop()

    monkeypatch.chdir(tmp_path)
    (tmp_path / "out").mkdir()
    if has_checkpoint:
        (tmp_path / "out" / "checkpoint.npz").touch()
    monkeypatch.setattr("os.fsync", fsync)
    assert main(["fit", survey, "--out", "out", "--json"]) == 2
    out, err = capsys.readouterr()
    result = json.loads(out)
    assert result["converged"] and "The chains converged" in err
    assert f"{lost} was not written: No space left" in result["error"] and safe in result["error"]
    assert len(list((tmp_path / "out").iterdir())) == num_written + has_checkpoint


def test_the_command_line_loads_without_jax():
    code = "import sys, wand_jax.cli; print({'jax', 'matplotlib', 'arviz'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.slow
@pytest.mark.parametrize(
    "kind", ["ties", *(pytest.param(k, marks=pytest.mark.long) for k in ("repeats", "reverse"))]
)
def test_a_real_fit_finds_the_planted_camps(kind, tmp_path, capsys):
    planted(kind, num_rankers=36).rankings.to_csv(tmp_path / "survey.csv")
    flags = ["--p-informative", "0.9", "--json", "--out", str(tmp_path / "out")]
    assert (
        main(["fit", str(tmp_path / "survey.csv"), *flags, *["--reverse"] * (kind == "reverse")])
        == 0
    )
    result = json.loads(capsys.readouterr().out)
    assert result["converged"]
    for group, skill in zip(result["groups"][:2], CAMPS, strict=True):
        assert skill[DRINKS.index(group["tiers"][0][0])] == skill.max()
    assert not result["aggregate"]["fair"]
    assert (tmp_path / "out" / "report.html").is_file()


@pytest.mark.slow
def test_a_run_that_ran_out_of_time_says_how_to_go_on(survey, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("wand_jax.report.folder.write_findings", lambda *given, **options: None)
    hurried = ["fit", survey, "--max-seconds", "0.001"]
    kept = [*hurried, "--out", str(tmp_path / "results")]
    for command, advice in [
        (hurried, "With --out or --checkpoint"),
        (kept, "run the command again with --overwrite."),
        ([*kept, "--overwrite"], "run the command again."),
    ]:
        assert main(command) == 0
        assert advice in capsys.readouterr().err


def test_the_version(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert capsys.readouterr().out == f"wand-jax {importlib.metadata.version('wand-jax')}\n"


@pytest.mark.slow
def test_overwrite_keeps_another_runs_checkpoint_and_says_so(survey, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("wand_jax.report.folder.write_findings", lambda *given, **options: None)
    hurried = ["fit", survey, "--max-seconds", "1e-6", "--out", str(tmp_path), "--overwrite"]
    assert main(hurried) == main(hurried) == 0
    assert "kept as" not in capsys.readouterr().err

    changes = [(["--seed", "1"], "another seed"), (["--alpha", "2", "2"], "another prior")]
    for number, (flags, reason) in enumerate(changes, start=1):
        before = (tmp_path / "checkpoint.npz").read_bytes()
        kept = tmp_path / f"checkpoint.{number}.npz"
        assert main([*hurried, *flags]) == 0
        said = capsys.readouterr().err
        assert reason in said and f"kept as {kept}" in said
        assert kept.read_bytes() == before
    assert main([*hurried, "--checkpoint", str(tmp_path / "checkpoint.1.npz")]) == 0
