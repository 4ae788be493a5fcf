"""Calls between two interpreters, whose NumPy and SciPy may differ."""

import os
import pickle
import sys
import traceback
from typing import Any, BinaryIO

import numpy as np
from scipy import sparse


def make_array(data: bytes, dtype: str, shape: tuple[int, ...]) -> np.ndarray:
    return np.frombuffer(data, dtype).reshape(shape).copy()  # placed as NumPy places its own


def make_sparse(parts: tuple[np.ndarray, ...], shape: tuple[int, int]) -> Any:
    return sparse.csr_array(parts, shape=shape)


class PortablePickler(pickle.Pickler):
    """NumPy's and SciPy's own pickles do not load in their older versions."""

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, np.ndarray):
            return make_array, (value.tobytes(), value.dtype.str, value.shape)
        if isinstance(value, np.generic):
            return type(value.item()), (value.item(),)
        if sparse.issparse(value):
            rows = value.tocsr()
            return make_sparse, ((rows.data, rows.indices, rows.indptr), rows.shape)
        return NotImplemented


def send(stream: BinaryIO, message: Any) -> None:
    PortablePickler(stream, protocol=4).dump(message)
    stream.flush()


def answer_calls() -> None:
    """Answers each (function, arguments) with (True, value) or (False, the error's last line)."""
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what a solver prints must not enter the channel
    while sys.stdin.buffer.peek(1):
        function, arguments = pickle.load(sys.stdin.buffer)
        try:
            reply = True, function(*arguments)
        except Exception:
            reply = False, traceback.format_exc().strip().splitlines()[-1]
        send(replies, reply)
