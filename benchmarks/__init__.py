"""Measurements beside their baselines. `python -m benchmarks` runs them all."""
