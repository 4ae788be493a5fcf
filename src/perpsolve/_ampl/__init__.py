"""Models in AMPL's .nl format, and the command that solves them for AMPL, Pyomo and JuMP."""
