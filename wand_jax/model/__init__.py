"""The WAND model: distributions, prior and simulation."""
