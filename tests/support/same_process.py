"""Running the `slas` program from its entry point, but without the cost of a new interpreter."""

import contextlib
import io
import subprocess
from unittest import mock

import pytest

from slas.cli import main


def slas_here(*arguments, cwd):
    line, out, err = ["slas", *map(str, arguments)], io.StringIO(), io.StringIO()
    with (
        contextlib.chdir(cwd),
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
        mock.patch("sys.argv", line),
        pytest.raises(SystemExit) as ending,
    ):
        main()
    assert "Traceback" not in err.getvalue()
    assert "error: unexpected" not in err.getvalue()
    return subprocess.CompletedProcess(line, ending.value.code or 0, out.getvalue(), err.getvalue())
