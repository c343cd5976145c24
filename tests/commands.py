"""Runs the command line in this process."""

import io
from contextlib import redirect_stderr, redirect_stdout
from typing import NamedTuple

import pytest

from panelplan.cli import main


class Run(NamedTuple):
    status: int
    out: str
    err: str


def run(*words):
    out, err = io.StringIO(), io.StringIO()
    with redirect_stdout(out), redirect_stderr(err), pytest.raises(SystemExit) as ended:
        main([str(word) for word in words])
    return Run(ended.value.code, out.getvalue(), err.getvalue())


def succeed(*words):
    result = run(*words)
    assert result.status == 0, result.err
    return result.out
