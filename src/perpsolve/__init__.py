"""Nonlinear equations, complementarity problems and variational inequalities."""
