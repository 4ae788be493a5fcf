"""The ``perpsolve`` command."""

import sys

from ._ampl._command import run


def main() -> int:
    """Run the command on this process's arguments and return its exit status."""
    return run(sys.argv[1:])


if __name__ == "__main__":
    sys.exit(main())
