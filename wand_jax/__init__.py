"""Groups of rankers, tiers of entities and random answers in rankings: the Bayesian WAND model."""

import lazy_loader

# Names load on first use, so that reading a file does not wait for NumPyro and ArviZ.
# They are listed in __init__.pyi.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
