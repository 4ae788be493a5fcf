"""Many independent problems in one call, over a leading axis."""

from ._entries import solve, solve_lcp, solve_mcp

__all__ = ["solve", "solve_lcp", "solve_mcp"]
