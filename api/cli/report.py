"""`slas report`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from slas.cli import folders, options
from slas.common.errors import InputError

if TYPE_CHECKING:
    from slas.common.record import Record


def report(
    run: options.Run,
    gif: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write only the replay, as a new animated GIF.")
    ] = None,
) -> None:
    """Write a run's results again from its record, or a GIF.

    The results are report.html, summary.json, trajectory.csv and trace.json.
    """
    from slas.cli import display
    from slas.common.record import Record
    from slas.evaluation.recovery import recover

    record = Record(folders.existing(run))
    if gif is None:
        typer.echo("\n".join(display.closing_lines(recover(record), record.path.parent)))
    else:
        _animate(record, gif)
        typer.echo(f"Wrote {gif}, {gif.stat().st_size / 1000:.0f} kB")


def _animate(record: "Record", path: Path) -> None:
    from slas.evaluation.report.gif import write_gif
    from slas.evaluation.report.story import read_story
    from slas.evaluation.results import read_summary

    footage = read_story(record, record.course, read_summary(record).travel_time)[0] if record.course else None
    if footage is None or not footage.frames:
        raise InputError(f"{record.path} ends before the first tick, so there is nothing to show")
    try:
        file = path.open("xb")
    except OSError as error:
        raise InputError(f"--gif {path}: {error.strerror}. Name a new file in a folder that exists") from None
    try:
        with file:
            write_gif(footage, file)
    except BaseException:
        path.unlink()
        raise
