"""Whole solves beside the fastest peers: `python -m benchmarks.speed --help`."""
