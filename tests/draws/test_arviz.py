import os
import subprocess
import sys

import numpy as np
import pytest

from tests.constructed import CAMPS, constructed, planted
from wand_jax.draws.arviz_compat import import_arviz


@pytest.mark.filterwarnings("ignore")
def test_loo_does_not_depend_on_slot_labels():
    rankings, prior = planted().rankings, planted().prior
    log_skill = np.log(CAMPS) + np.random.default_rng(0).normal(0, 0.5, (2000, *CAMPS.shape))
    switching = constructed(rankings, prior, [0, 0, 1] * 8, log_skill)
    stuck = constructed(rankings, prior, [0, 0, 1] * 8, log_skill)
    stuck.draws["group"].values[:] = np.array([[0, 0, 1] * 8, [1, 1, 0] * 8])[:, None]
    by_chain = log_skill.reshape(2, -1, *CAMPS.shape)
    stuck.draws["log_skill"].values[:] = [by_chain[0], by_chain[1][:, ::-1]]

    one, other = (import_arviz().loo(p.to_arviz(), pointwise=True) for p in (switching, stuck))
    np.testing.assert_allclose(one.pareto_k, other.pareto_k, atol=1e-6)
    np.testing.assert_array_equal(stuck.to_arviz().posterior["group"], stuck.draws["group"])


CODE = """
from tests.fitting.camps import fit
assert fit().to_arviz().posterior["alpha"].size
"""


@pytest.mark.slow
def test_no_cache_folder_need_be_writable(tmp_path):
    (tmp_path / "file").touch()  # no folder can be made below a file, even by root
    blocked = dict.fromkeys(["HOME", "XDG_CACHE_HOME"], str(tmp_path / "file" / "below"))
    result = subprocess.run(
        [sys.executable, "-c", CODE], env=os.environ | blocked, capture_output=True
    )
    assert result.returncode == 0, result.stderr
