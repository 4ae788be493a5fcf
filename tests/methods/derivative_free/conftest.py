import csv

import pytest


@pytest.fixture(scope="session")
def stable_rows(data_folder):
    """The rows of a paper's table that do not depend on rounding."""

    def read(name):
        path = data_folder.parent / "papers" / name
        if not path.exists():
            pytest.skip(f"{name} is not in the folder papers, beside PERPSOLVE_DATA")
        with path.open() as file:
            return [row for row in csv.DictReader(file) if row["stable"] == "1"]

    return read
