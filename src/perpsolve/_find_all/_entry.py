"""``find_all``, and the list that it returns."""

from typing import Any

import numpy as np

from .._api._named import restored
from .._api._settings import checked_count
from .._result import Result, Status
from .._types import Function
from ._collection import Collection, Full
from ._enumeration import enumerate_solutions
from ._search import search
from ._solver import LimitReached, Solver


class Solutions(list[Result]):
    """The results of `find_all`, and how the search for them ended."""

    complete: bool
    status: Status
    message: str
    nit: int
    nfev: int
    njev: int


def find_all(
    entry: Function,
    *args: Any,
    max_solutions: int | None = None,
    seed: int | None = None,
    **keywords: Any,
) -> list[Result]:
    """Find as many distinct solutions of equations, an MCP or an LCP as a search can.

    A small LCP is enumerated. Anything else is searched by deflation, from seeded starts, until
    these stop giving new solutions. That proves nothing about the solutions that it has not found.

    Parameters
    ----------
    entry : callable
        `solve`, `solve_ncp`, `solve_mcp` or `solve_lcp`.
    *args, **keywords
        The arguments of `entry`. The start and the bounds also tell the search the sizes of the
        unknowns. `max_iter`, `max_nfev` and `time_limit` hold for the whole search, and
        ``options={"effort": 10}`` makes it ten times as persistent.
    max_solutions : int, optional
        Stop at this many. Without it a search stops at 1,000, and an enumeration of isolated
        solutions lists them all.
    seed : int, optional
        Of the starts. The default is ``options["seed"]``, or 0.

    Returns
    -------
    list of Result
        In the order found, and empty if there is none. Each is a success of `entry` on the problem
        as posed. The list has further attributes: ``complete``, true only if it is proved that
        there is no other solution; ``status`` and ``message``, which say why the search
        ended; and its total ``nit``, ``nfev`` and ``njev``.

    Examples
    --------
    >>> import perpsolve as ps
    >>> found = ps.find_all(ps.solve, lambda x: (x**2 - 1) * (x - 2), 0.0)
    >>> sorted(round(float(result.x), 6) for result in found), found.complete
    ([-1.0, 1.0, 2.0], False)
    >>> found = ps.find_all(ps.solve_lcp, [[1, 2], [2, 1]], [-1, -1])
    >>> len(found), found.complete
    (3, True)
    """
    most = None if max_solutions is None else checked_count(max_solutions, "max_solutions", 1)
    seed = None if seed is None else checked_count(seed, "seed", 0)
    solver = Solver(entry, args, keywords)
    found = Collection(solver, most)
    generator = np.random.default_rng(int(solver.option("seed", 0)) if seed is None else seed)
    complete, status = False, Status.SOLVED
    try:
        with np.errstate(all="ignore"):  # the starts are our choice, so their overflows are no news
            listed = enumerate_solutions(solver, found, generator)
            complete = search(solver, found, generator) if listed is None else listed
        ending = "there is no other" if complete else "further starts gave no other"
        ending = "these are samples of a continuum" if listed is False else ending
    except Full:
        ending = "the search stopped at max_solutions"
    except LimitReached as limit:
        status, ending = limit.status, f"the search was stopped by {limit.cause}"
    if not found.results and status == Status.SOLVED:
        if not complete:
            solver.raise_domain_error()
        status = Status.INFEASIBLE if complete else Status.STALLED
        ending = "there is none" if complete else "no start led to one"

    solutions, spent = Solutions(found.results), solver.budget
    if solver.translation is not None:
        solutions[:] = [restored(solver.translation, result) for result in solutions]
    solutions.complete, solutions.status = complete, status
    solutions.nit, solutions.nfev, solutions.njev = spent.nit, spent.nfev, spent.njev
    solutions.message = f"Found {len(solutions)} solution(s): {ending}."
    if not complete:
        solutions.message += " There may be more."
    if solver.settings.verbose:
        print(solutions.message, flush=True)
    return solutions
