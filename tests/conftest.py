import os

import pytest
from helpers import ROOT
from hypothesis import settings

from glycoloop.cli import main

settings.register_profile("quick", derandomize=True, max_examples=25, deadline=None, database=None)
settings.load_profile("quick")
os.environ["PYTHONPATH"] = str(ROOT)  # child processes test the source too, not an installed copy


@pytest.fixture
def command(capsys):
    """Run the command line in this process; returns its exit status, output and errors."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return stop.value.code, *capsys.readouterr()

    return run
