import pytest

import perpsolve as ps


@pytest.fixture
def save(tmp_path):
    """Writes bytes to model.nl, and returns its path."""

    def save(contents):
        path = tmp_path / "model.nl"
        path.write_bytes(contents)
        return path

    return save


@pytest.fixture
def read(save):
    return lambda contents: ps.read_nl(save(contents))


@pytest.fixture
def public_files(data_folder):
    return data_folder / "nl"
