"""The ``perpsolve`` command, which speaks AMPL's solver protocol (Gay 1997)."""

import io
import os
import sys
import time
import warnings
from collections.abc import Sequence
from importlib import import_module
from itertools import zip_longest
from pathlib import Path
from typing import Any

from .. import __version__
from .._api import solve_mcp
from .._result import Result
from . import _files, _log, _options, _solution
from ._model import NlModel, read_model
from ._sites import survey_model

BANNER = f"perpsolve {__version__}"
USAGE = f"""\
usage: perpsolve STUB[.nl] [-AMPL] [-s] [--diagnose] [key=value ...]
       perpsolve demo

Solves the equations or complementarity conditions in an AMPL .nl file.

  -AMPL  write STUB.sol for AMPL, Pyomo or JuMP, and print only the outcome
  -s     write STUB.sol as well as showing the solution
  --diagnose
         also say what is wrong with the model, at the point where the solve ends
  -=     list the options, which may also be set in ${_options.ENVIRONMENT_VARIABLE}
  -v     show the version

Exit status: 0 solved (with -AMPL: STUB.sol written), 1 not solved, 2 bad input."""

NOT_SOLVED, BAD_INPUT = 1, 2
INTERRUPTED, BROKEN_PIPE = 130, 141  # as a shell reports SIGINT and SIGPIPE


def run(arguments: Sequence[str]) -> int:
    """Run the command and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # its encoding may lack a name's letters
    try:
        status = _dispatch(arguments)
        sys.stdout.flush()
    except BrokenPipeError:
        # The reader has gone, as `head` does. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return BROKEN_PIPE
    except OSError as error:
        _complain(f"{error.filename}: {error.strerror}" if error.filename else error)
        return BAD_INPUT
    except (ValueError, TypeError, MemoryError) as error:
        _complain(str(error) or type(error).__name__)
        return BAD_INPUT
    except KeyboardInterrupt:
        _complain("interrupted")
        return INTERRUPTED
    return status


def _complain(message: object) -> None:
    print(f"perpsolve: {message}", file=sys.stderr)


def _dispatch(arguments: Sequence[str]) -> int:
    flags = {argument for argument in arguments if argument.startswith("-")}
    words = [argument for argument in arguments if argument not in flags]
    if flags & {"-h", "-?", "--help"}:
        print(USAGE)
    elif flags & {"-v", "--version"} or (
        words == ["version"] and not _files.locate(Path("version")).exists()
    ):
        print(BANNER)
    elif "-=" in flags:
        print(_options.describe())
    elif unknown := flags - {"-AMPL", "-s", "-e", "--diagnose"}:
        raise ValueError(f"unknown flag {min(unknown)}\n{USAGE}")
    elif not words:
        raise ValueError(f"no model was given\n{USAGE}")
    elif list(arguments) == ["demo"]:
        return import_module("perpsolve._demo").main() or 0
    else:
        settings, ignored = _options.parse(
            os.environ.get(_options.ENVIRONMENT_VARIABLE, ""), words[1:]
        )
        if ignored:
            _complain(f"ignoring options that only PATH has: {', '.join(ignored)}")
        if settings.pop("version", False):
            print(BANNER)
        if "-s" in flags:
            settings["wantsol"] = 1
        return _solve_stub(
            Path(words[0]), settings, for_client="-AMPL" in flags, diagnosed="--diagnose" in flags
        )
    return 0


def _solve_stub(stub: Path, settings: dict[str, Any], *, for_client: bool, diagnosed: bool) -> int:
    path = _files.locate(stub)
    target = _files.sibling(path, ".sol")
    wants_file = settings.pop("wantsol", 0) % 2 == 1 or for_client
    verbose, timing = settings.pop("output", not for_client), settings.pop("timing", False)
    log_path = Path(settings.pop("logfile")) if "logfile" in settings else None
    began = time.perf_counter()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model = read_model(path, settings.pop("objno", None))
    for warning in caught:
        _complain(warning.message)
    _check_outputs(path, target if wants_file else None, log_path)
    read = time.perf_counter()

    with _log.opened(log_path) as log:
        with _log.printing(log, shown=verbose):
            print(f"{path}: {model._describe()}")
            result = solve_mcp(model, verbose=verbose or log is not None, **settings)
        solved = time.perf_counter()
        message = (
            f"{BANNER}: {result.message}\n"
            f"method {result.method}, {result.nit} iterations, {result.nfev} evaluations"
        )
        if wants_file:
            code = _solution.RESULT_CODES[result.status]
            text = _solution.format_solution(model._file, message, result.x, code)
            _solution.write_whole(target, text)
        with _log.printing(log, shown=True):
            if not for_client:
                print(_table(model, result))
            print(message)
            if diagnosed:
                print(survey_model(model, result.x, settings.get("tol")))
            if timing:
                print(f"Times in seconds: read {read - began:.3g}, solve {solved - read:.3g}")
    return 0 if result.success or for_client else NOT_SOLVED


def _check_outputs(model: Path, solution: Path | None, log: Path | None) -> None:
    def same(first: Path, second: Path) -> bool:
        exist = first.exists() and second.exists()
        return first.samefile(second) if exist else first.resolve() == second.resolve()

    if solution and same(solution, model):
        raise ValueError(f"{solution} is the model itself, and would be overwritten")
    others = (_files.sibling(model, suffix) for suffix in (".col", ".row", ".sol"))
    if log and any(same(log, other) for other in (model, *others)):
        raise ValueError(f"logfile {log} is one of the model's files, and would be overwritten")


def _table(model: NlModel, result: Result) -> str:
    """Each variable beside the row that it is paired with, and then the rows that are left."""
    variables = [(name, f"{x + 0:.12g}") for name, x in zip(model.names, result.x, strict=True)]
    rows = [(name, f"{f + 0:.6g}") for name, f in zip(model.row_names, result.fun, strict=True)]
    lines = [("variable", "value", "row", "value")]
    lines += [(*left, *right) for left, right in zip_longest(variables, rows, fillvalue=("", ""))]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    layout = "{{:<{}}}  {{:>{}}}    {{:<{}}}  {{:>{}}}\n".format(*widths)
    return "\n" + "".join(layout.format(*line) for line in lines)
