"""The Gibbs samplers and the NumPyro kernel."""
