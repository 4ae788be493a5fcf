"""Benchmarks of perpsolve, each run as `python -m benchmarks.NAME`."""
