"""A file of recorded tracks, and the choice of the driver whose place the ego takes."""

import functools
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from slas.common.errors import InputError
from slas.common.files import read_text
from slas.common.settings import Settings
from slas.services.world.interface import Source, World
from slas.services.world.tracks.periods import highway_periods
from slas.services.world.tracks.replacement import Replacement, replace_driver
from slas.services.world.tracks.table import read_table
from slas.services.world.tracks.traffic import Drive, Traffic

_MAX_BYTES = 500_000_000
_FILES_KEPT = 4  # a sweep asks for the same file at every seed
_NO_DRIVE = "drives forward on the main lanes for 2 s and 10 m"


class _Candidate(NamedTuple):
    period: int
    traffic: Traffic
    drive: Drive


class _Contents:
    """A file's periods, numbered from 1."""

    def __init__(self, text: str) -> None:
        table = read_table(text)
        self.periods = dict(enumerate((Traffic(part, table.header.layout) for part in highway_periods(table)), 1))
        self._first_contact = functools.cache(lambda at: self._ranked[at].traffic.first_contact(self._ranked[at].drive))
        drives = (_Candidate(n, traffic, drive) for n, traffic in self.periods.items() for drive in traffic.drives)
        self._ranked = sorted(drives, key=_rank)

    def by_seed(self, seed: int, period: int | None) -> _Candidate:
        """The seeds go through the drivers who overlap nobody, and then start again."""
        suitable = []
        for at, candidate in enumerate(self._ranked):
            if period in (None, candidate.period) and not self._first_contact(at):
                suitable.append(candidate)
                if len(suitable) == seed + 1:
                    break
        if not suitable:
            raise InputError(
                f"no vehicle {_NO_DRIVE} without overlapping another. "
                "Use a longer part of the recording, and check that its positions are in feet and rise with time"
            )
        return suitable[seed % len(suitable)]

    def by_vehicle(self, vehicle: int, period: int | None) -> _Candidate:
        home = self._period_of(vehicle, period)
        own = [one for one in self._ranked if one.period == home and one.drive.motion.passage.vehicle == vehicle]
        if not own:
            raise InputError(f"tracks.vehicle is {vehicle}, which never {_NO_DRIVE}. Choose another")
        chosen = min(own, key=lambda candidate: candidate.drive.motion.steps[0])
        if (contact := chosen.traffic.first_contact(chosen.drive)) and contact[0] == 0:
            raise InputError(f"tracks.vehicle is {vehicle}, which starts on top of {contact[1]}. Choose another")
        return chosen

    def describe(self, periods: list[int]) -> str:
        return ", ".join(f"{n} ({self.periods[n].site})" if self.periods[n].site else f"{n}" for n in periods)

    def _period_of(self, vehicle: int, period: int | None) -> int:
        known = list(self._vehicles(period))
        homes = sorted({home for home, number in known if number == vehicle})
        if not homes:
            nearest = min((number for _, number in known), key=lambda number: abs(number - vehicle))
            raise InputError(f"tracks.vehicle is {vehicle}, but no vehicle has that id. The nearest is {nearest}")
        if len(homes) > 1:
            raise InputError(f"vehicle {vehicle} is in the periods {self.describe(homes)}. Set tracks.period to one")
        return homes[0]

    def _vehicles(self, period: int | None) -> Iterator[tuple[int, int]]:
        for number, traffic in self.periods.items():
            if period in (None, number):
                yield from ((number, passage.vehicle) for passage in traffic.passages)


class TrackFile(Source):
    """The whole file. It is never run or recorded itself: `prepared` cuts one driver's part out of it."""

    kind: str = "track-file"
    path: Path

    def prepared(self, settings: Settings, seed: int) -> Replacement:
        contents, vehicle, period = _contents(self.path), settings.tracks.vehicle, settings.tracks.period
        try:
            if period is not None and period not in contents.periods:
                raise InputError(f"tracks.period is {period}. Choose from {contents.describe([*contents.periods])}")
            chosen = contents.by_seed(seed, period) if vehicle is None else contents.by_vehicle(vehicle, period)
        except InputError as error:
            raise InputError(f"{self.path}: {error}") from None
        within = f", period {chosen.period}" if len(contents.periods) > 1 else ""
        name = f"{self.name}{within}, vehicle {chosen.drive.motion.passage.id}"
        return replace_driver(name, chosen.traffic, chosen.drive, settings)

    def open(self, settings: Settings, seed: int) -> World:
        return self.prepared(settings, seed).open(settings, seed)


def load(path: Path) -> TrackFile:
    """Read a HIGH-SIM or NGSIM file, or say why it cannot be driven."""
    _contents(path)
    return TrackFile(name=path.stem, path=path)


def _rank(candidate: _Candidate) -> tuple[object, ...]:
    """The fairest comparisons first, and among those a fixed shuffle."""
    label = f"{candidate.period} {candidate.drive.motion.passage.id}"
    return *candidate.traffic.unfairness(candidate.drive), zlib.crc32(label.encode())


def _contents(path: Path) -> _Contents:
    try:
        status = path.stat()
    except OSError:
        return _read(path, None)  # which names the cause
    return _read(path, (status.st_ino, status.st_size, status.st_mtime_ns))


@functools.lru_cache(_FILES_KEPT)
def _read(path: Path, version: tuple[int, ...] | None) -> _Contents:
    """`version` makes a file that has changed miss the cache."""
    text = read_text(path, _MAX_BYTES)
    try:
        return _Contents(text)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
