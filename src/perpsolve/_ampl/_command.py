"""The ``perpsolve`` command, which speaks AMPL's solver protocol (Gay 1997)."""

import io
import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

from .. import __version__
from .._api import solve_mcp
from .._result import Result
from . import _files, _options, _solution
from ._model import NlModel, read_nl

BANNER = f"perpsolve {__version__}"
USAGE = f"""\
usage: perpsolve STUB[.nl] [-AMPL] [-s] [key=value ...]
       perpsolve demo

Solves the square system of equations or complementarity conditions in an AMPL .nl file.

  -AMPL  write STUB.sol for AMPL, Pyomo or JuMP, and print only the outcome
  -s     write STUB.sol as well as showing the solution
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
    elif flags & {"-v", "--version"}:
        print(BANNER)
    elif "-=" in flags:
        print(_options.describe())
    elif unknown := flags - {"-AMPL", "-s"}:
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
        if "-s" in flags:
            settings["wantsol"] = 1
        return _solve_stub(Path(words[0]), settings, for_client="-AMPL" in flags)
    return 0


def _solve_stub(stub: Path, settings: dict[str, Any], *, for_client: bool) -> int:
    path = _files.locate(stub)
    target = _files.sibling(path, ".sol")
    wants_file = settings.pop("wantsol", 0) % 2 == 1 or for_client
    verbose = settings.pop("output", not for_client)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model = read_nl(path)
    for warning in caught:
        _complain(warning.message)
    if wants_file and target.exists() and target.samefile(path):
        raise ValueError(f"{target} is the model itself, and would be overwritten")

    if verbose:
        print(f"{path}: {model._describe()}")
    result = solve_mcp(model, verbose=verbose, **settings)
    message = (
        f"{BANNER}: {result.message}\n"
        f"method {result.method}, {result.nit} iterations, {result.nfev} evaluations"
    )
    if wants_file:
        code = _solution.RESULT_CODES[result.status]
        _solution.write_whole(
            target, _solution.format_solution(model._file, message, result.x, code)
        )
    if not for_client:
        print(_table(model, result))
    print(message)
    return 0 if result.success or for_client else NOT_SOLVED


def _table(model: NlModel, result: Result) -> str:
    """Each variable beside the row that it is paired with."""
    lines = [("variable", "value", "row", "value")]
    lines += [
        (name, f"{x + 0:.12g}", row_name, f"{value + 0:.6g}")
        for name, x, row_name, value in zip(
            model.names, result.x, model.row_names, result.fun, strict=True
        )
    ]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    layout = "{{:<{}}}  {{:>{}}}    {{:<{}}}  {{:>{}}}\n".format(*widths)
    return "\n" + "".join(layout.format(*line) for line in lines)
