"""Exceptions that pickle cannot carry as they are. A worker process can import this module."""

import threading

import numpy as np


class TwoArguments(Exception):
    def __init__(self, part, code):
        super().__init__(f"{part} {code} failed")
        self.code = code


class Rewording(Exception):
    """Pickle would give it back as 'bad bad input'."""

    def __init__(self, what):
        super().__init__(f"bad {what}")


class MissingFile(OSError):
    def __init__(self, name):
        super().__init__(2, "no such table", name)


class Locked(TwoArguments):
    def __init__(self):
        super().__init__("valve", 7)
        self.lock = threading.Lock()


class Speechless(Exception):
    def __str__(self):
        raise TypeError


class Leave(BaseException):
    def __init__(self, when, code):
        super().__init__(f"{when} {code}")


def local():
    class Local(Exception):
        lock = threading.Lock()

    return Local("only here")


ERRORS = [
    lambda: TwoArguments("pump", 7),
    lambda: Rewording("input"),
    lambda: MissingFile("steam.csv"),
    Locked,
    lambda: KeyError(threading.Lock()),
    Speechless,
    StopIteration,
    local,
]


def fun(x, problems):
    if (first := np.min(problems)) < len(ERRORS):
        raise ERRORS[first]()
    return x - 1


def leave(x):
    raise Leave("now", 3)
