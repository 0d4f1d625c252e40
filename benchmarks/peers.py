"""Other packages' scores of the arenas that `arenas.py` writes to standard input, as JSON.

It needs an environment of its own, since arena-rank pins another JAX:
pip install evalica crowd-kit arena-rank
"""

import json
import sys

import evalica
import pandas as pd
from arena_rank.models.bradley_terry import BradleyTerry
from arena_rank.utils.data_utils import PairDataset
from crowdkit.aggregation import NoisyBradleyTerry


def by_evalica(votes: pd.DataFrame) -> pd.Series:
    """A tie is half a win for each."""
    kinds = {"left": evalica.Winner.X, "right": evalica.Winner.Y, "tie": evalica.Winner.Draw}
    winners = [kinds[winner] for winner in votes["winner"]]
    return evalica.bradley_terry(votes["left"], votes["right"], winners).scores


def by_arena_rank(votes: pd.DataFrame) -> pd.Series:
    """Likewise."""
    outcome = {"left": 1.0, "right": 0.0, "tie": 0.5}
    pairs = PairDataset.from_pandas(votes, ["left", "right"], outcome_map=outcome.get)
    found = BradleyTerry(len(pairs.competitors)).compute_ratings_and_cis(pairs)
    return pd.Series(found["ratings"].tolist(), found["competitors"])


def by_crowd_kit(votes: pd.DataFrame) -> pd.Series:
    """It learns each judge's reliability and bias, and takes no ties."""
    votes = votes[votes["winner"] != "tie"]
    label = votes["left"].where(votes["winner"] == "left", votes["right"])
    return NoisyBradleyTerry().fit_predict(votes.assign(label=label))


PEERS = {"evalica": by_evalica, "arena-rank": by_arena_rank, "crowd-kit": by_crowd_kit}

if __name__ == "__main__":
    arenas = [votes for _, votes in pd.read_csv(sys.stdin).groupby("arena")]
    scores = {name: [by(a).sort_index().tolist() for a in arenas] for name, by in PEERS.items()}
    json.dump(scores, sys.stdout)
