"""Run chains until they have converged."""
