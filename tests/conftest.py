import pytest

import symmagnus as sm
from symmagnus.cli import main


@pytest.fixture
def write(tmp_path):
    """Writes a model file."""

    def write(text, name="model.toml"):
        path = tmp_path / name
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return path

    return write


@pytest.fixture
def read(write):
    """Loads a model from its Hamiltonian and the rest of its file."""
    return lambda hamiltonian, rest="": sm.load(write(f"hamiltonian = '''{hamiltonian}'''\n{rest}"))


@pytest.fixture
def cli(capsys):
    """Runs a command, and gives its exit status, standard output and standard error."""

    def run(*arguments):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run
