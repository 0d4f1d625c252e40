"""Remake roskam.png beside this file: python docs/images/roskam.py"""

from pathlib import Path

from matplotlib.figure import Figure

import wand_jax as wj


def main() -> None:
    posterior = wj.fit(*wj.datasets.roskam(), seed=0)
    groups = posterior.groups(2)
    figure = Figure(figsize=(10, 5.6), layout="constrained")
    axes = figure.subplot_mosaic([["tree", "first"], ["tree", "second"]])
    wj.plots.dendrogram(posterior, groups=groups, ax=axes["tree"]).tick_params("y", labelsize=7)
    wj.plots.skills(groups, 1, ax=axes["first"]).set_xlabel("")
    wj.plots.skills(groups, 2, ax=axes["second"])
    figure.suptitle("39 psychologists rank 9 fields (data: Roskam, 1968)")
    figure.savefig(Path(__file__).with_suffix(".png"), dpi=110)


if __name__ == "__main__":
    main()
