"""Summaries, plots and reports of a run."""
