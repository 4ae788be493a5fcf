"""What a solve needs of MPI: its own communicator, the reduction, and exceptions on every rank."""

import os
import pickle
import sys
import traceback
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from .._binding._core import MESSAGE_LENGTH, Ranks, available_cores, combine_entries

# How long a rank that has raised waits for the others: seconds, and multiples of the longest wait.
_LEAST_PATIENCE, _PATIENCE_FACTOR = 20.0, 10
_PATIENCE_AFTER_CTRL_C = 1.0  # the first is held back, so this is a second one


class Place(NamedTuple):
    """Where a rank runs, and how many unknowns it has."""

    machine: str
    cores: frozenset[int] | None
    n: int

    def shares_cores(self, other: "Place") -> bool:
        return self.machine == other.machine and (
            self.cores is None or other.cores is None or bool(self.cores & other.cores)
        )


class Communicator:
    """A copy of the user's, so that our messages never match those of F."""

    def __init__(self, comm: Any) -> None:
        # Whoever has a communicator has imported it; an import here would start MPI.
        self.mpi: Any = sys.modules.get("mpi4py.MPI")
        if self.mpi is None or not isinstance(comm, self.mpi.Intracomm):
            raise TypeError(
                "comm must be an mpi4py intracommunicator such as MPI.COMM_WORLD, "
                f"not {type(comm).__name__}"
            )
        if not comm:
            raise ValueError("comm is COMM_NULL, or has been freed")
        self.comm = comm.Dup()
        self.rank: int = comm.rank

    def close(self) -> None:
        self.comm.Free()

    def place(self, n: int) -> Place:
        cores = frozenset(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else None
        return Place(self.mpi.Get_processor_name(), cores, n)

    def gather(self, value: Any, error: BaseException | None = None) -> list[Any]:
        """Every rank's value. If any has an error, each raises its own, or else the first."""
        gathered = self.comm.allgather((value, None if error is None else _packed(error)))
        if error is not None:
            raise error
        for rank, (_, packed) in enumerate(gathered):
            if packed is not None:
                raise _unpacked(rank, *packed)
        return [value for value, _ in gathered]

    def ranks(self, places: list[Place], in_python: bool, observed: bool) -> Ranks:
        here = places[self.rank]
        on_machine = sum(place.n + 1 for place in places if place.machine == here.machine)
        sharers = sum(here.shares_cores(place) for place in places)
        message = np.zeros(MESSAGE_LENGTH, complex)  # as pairs of a sum and a maximum
        buffer = [message, self.mpi.C_DOUBLE_COMPLEX]
        return Ranks(
            partial(self.comm.Iallreduce, self.mpi.IN_PLACE, buffer, _operation(self.mpi)),
            message,
            self._waiting,
            offset=sum(place.n for place in places[: self.rank]),
            total=sum(place.n for place in places),
            widest=max(place.n for place in places),
            threads=0 if os.getenv("OMP_NUM_THREADS") else max(available_cores() // sharers, 1),
            memory_share=(here.n + 1) / on_machine,
            in_python=in_python,
            observed=observed,
        )

    def _waiting(self, error: BaseException, seconds: float, longest: float) -> None:
        """Nothing but the end of the job frees a rank that waits inside the user's function."""
        if isinstance(error, KeyboardInterrupt) and seconds > _PATIENCE_AFTER_CTRL_C:
            print(
                "perpsolve: Ctrl-C was repeated, so the job is aborted.",
                file=sys.stderr,
                flush=True,
            )
            self.comm.Abort(1)
        if seconds < max(_LEAST_PATIENCE, _PATIENCE_FACTOR * longest):
            return
        traceback.print_exception(error)
        print(
            f"perpsolve: rank {self.rank} raised this {seconds:.0f} s ago, and the other ranks are "
            "probably waiting for its messages inside your function, so the job is aborted. "
            "Communicate first, before anything that may raise.",
            file=sys.stderr,
            flush=True,
        )
        self.comm.Abort(1)


@cache
def _operation(mpi: Any) -> Any:
    return mpi.Op.Create(combine_entries, commute=True)


def _packed(error: BaseException) -> tuple[bytes, str]:
    words = traceback.format_exception_only(error)[0].strip()
    try:
        return pickle.dumps(error), words
    except Exception:
        return b"", words


def _unpacked(rank: int, pickled: bytes, words: str) -> BaseException:
    try:
        error = pickle.loads(pickled)
    except Exception:
        error = None
    if not isinstance(error, BaseException):
        error = RuntimeError(words)
    error.add_note(f"perpsolve: this was raised on rank {rank}.")
    return error
