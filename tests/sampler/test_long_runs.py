"""Both samplers against long runs of the authors' program."""

import pytest

import wand_jax as wj
from tests.support import assert_near_reference, papers, run_chains

pytestmark = [pytest.mark.long, pytest.mark.usefixtures("papers_data")]


def analysis(name):
    if name == "sim2top5":
        return wj.datasets.simulation(2, top=5).rankings, papers(p_informative=0.9)
    return wj.datasets.simulation(3) if name == "sim3" else getattr(wj.datasets, name)()


@pytest.mark.parametrize(
    ("name", "sampler", "sweeps"),
    [
        # Enough for a Monte Carlo error like that of the reference runs, or smaller.
        ("roskam", "neal8", 40),
        ("roskam", "collapsed", 8),
        ("nba", "collapsed", 4),
        ("detergent", "collapsed", 8),
        ("sim2top5", "collapsed", 8),
        ("sim3", "collapsed", 4),
    ],
)
def test_matches_the_authors_program(reference, name, sampler, sweeps):
    kernel = wj.WANDKernel(sampler=sampler, sweeps=sweeps)
    sites = run_chains(kernel, *analysis(name), chains=4, draws=7500)
    assert_near_reference(sites, reference("long_runs.json")[name]["posterior"], 0.03, 0.1)
