"""The installed commands, run as a user runs them."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

BIN = Path(sys.executable).parent
ROOT = Path(__file__).parents[2]


def tincl(*arguments, expect=0, **options):
    done = subprocess.run([BIN / "tincl", *map(str, arguments)], capture_output=True, text=True, **options)
    assert done.returncode == expect, done.stderr
    return done


def refusal(*arguments):
    """The one line with which `tincl` refuses these arguments."""
    done = tincl(*arguments, expect=2)
    assert done.stdout == ""
    assert len(done.stderr.splitlines()) == 1, done.stderr
    return done.stderr


def need(found, what):
    """Skip without `what`, except in CI, which must have it."""
    if not found:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")
    return found
