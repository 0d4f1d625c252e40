import io

import matplotlib
import numpy as np
import pytest
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

import wand_jax as wj
from tests.constructed import AWKWARD, planted
from tests.findings.test_level import judges
from wand_jax import plots

pytestmark = pytest.mark.filterwarnings("ignore:Glyph")

DRAW = {
    "leaderboard": lambda p, **options: wj.plots.leaderboard(p.leaderboard(), **options),
    "camps": lambda p, **ax: plots.camps(p.camps(), **ax),
    "coclustering": lambda p, **ax: plots.coclustering(p, **ax),
    "dendrogram": lambda p, **ax: plots.dendrogram(p, **ax),
    "diagnostic": lambda p, **ax: plots.diagnostic(p.check(), **ax),
    "frequencies": lambda p, **ax: plots.frequencies(p.check_first_choices(), **ax),
    "habits": lambda p, **ax: plots.habits(judges(), "side", **ax),
    "shares": lambda p, **ax: plots.shares(p.reach(2), **ax),
    "versus": lambda p, **ax: plots.versus(p.versus(), **ax),
    "informative": lambda p, **ax: plots.informative(p, **ax),
    "num_groups": lambda p, **ax: plots.num_groups(p, **ax),
    "num_tiers": lambda p, **ax: plots.num_tiers(p.groups(), **ax),
    "predictive": lambda p, **ax: plots.predictive(p, 1, **ax),
    "ranker_map": lambda p, **ax: plots.ranker_map(p, **ax),
    "skills": lambda p, **ax: plots.skills(p.groups(), 2, **ax),
    "tier_dendrogram": lambda p, **ax: plots.tier_dendrogram(p.groups(), 2, **ax),
    "trace": lambda p, **ax: plots.trace(p, **ax),
}


@pytest.fixture(scope="module")
def posterior():
    return planted(entities=AWKWARD)


@pytest.fixture
def ax():
    return Figure().add_subplot()


@pytest.mark.parametrize("name", plots.__all__)
def test_each_figure_draws_on_the_axes_given(name, posterior, ax):
    assert DRAW[name](posterior, ax=ax) is ax
    assert ax.has_data()
    assert ax.get_xlabel()
    ax.figure.savefig(io.BytesIO(), format="png")  # "$x_^$" would fail here as a formula


def test_without_axes_a_figure_is_made(posterior):
    matplotlib.use("agg")
    from matplotlib import pyplot

    ax = wj.plots.num_groups(posterior)
    assert ax.figure is pyplot.gcf()
    assert [bar.get_height() for bar in ax.patches][:3] == [0, 1, 0]
    pyplot.close(ax.figure)


def test_skills_are_drawn_at_their_shares_beside_their_names(posterior, ax):
    plots.skills(posterior.groups(), 1, ax=ax)
    assert [label.get_text() for label in ax.get_yticklabels()][:4] == list(AWKWARD[:4])
    np.testing.assert_allclose(ax.lines[0].get_xdata(), np.array([40, 40, 5, 5, 1]) / 91, rtol=1e-5)
    assert [text.get_text() for text in ax.texts] == ["tier 1", "tier 2", "tier 3"]


def test_a_group_has_one_colour_throughout(posterior):
    def colours(name):
        lines = DRAW[name](posterior, ax=Figure().add_subplot()).lines
        return {line.get_label(): to_hex(line.get_color()) for line in lines}

    (second,) = colours("skills").values()
    assert colours("camps")["camp 2 (33%)"] == colours("ranker_map")["camp 2 (33%)"] == second
    for name in ("dendrogram", "informative", "num_tiers"):
        assert colours(name)["group 2"] == second != colours(name)["group 1"]


def test_thousands_of_rankers_are_sampled_and_the_figure_says_so(ax):
    plots.dendrogram(planted(num_rankers=5000), ax=ax)
    assert ax.get_ylabel() == "300 of the 5,000 rankers"
    assert not ax.get_yticklabels()


def test_the_wrong_input_is_refused(posterior, ax):
    with pytest.raises(ValueError, match="log_likelihood"):
        plots.trace(posterior, "group", ax=ax)
    with pytest.raises(ValueError, match="Give a table"):
        plots.diagnostic(posterior, ax=ax)
