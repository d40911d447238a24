"""Reads a .sumocfg, and copies its inputs to a scratch folder in a form that makes SUMO write nothing."""

import gzip
import io
import os
import re
import zlib
from pathlib import Path
from urllib.parse import unquote
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from slas.common.errors import InputError
from slas.common.files import read_bytes
from slas.services.world.xmlfile import MAX_XML_BYTES, read_xml

_INPUTS = ("net-file", "additional-files", "route-files")
_SYNONYMS = {
    **dict.fromkeys(("n", "net"), "net-file"),
    **dict.fromkeys(("r", "routes"), "route-files"),
    **dict.fromkeys(("a", "additional"), "additional-files"),
    "b": "begin",
    "e": "end",
}
_IGNORED_SECTIONS = ("output", "report", "gui_only", "traci_server")
_IGNORED_OPTIONS = re.compile(
    r".*(output|dump|log$).*|(save-|gui|device\.(ssm|fcd)|netstate|tripinfo|personinfo|summary|vehroute|log|xml-).*"
    r"|device\..*\.file|l|v|verbose|end|random|remote-port|num-clients|start|quit-on-end|delay|configuration-file"
)
_READ_THEIR_FILE = ("rerouter", "variableSpeedSign", "calibrator")  # for any other element, `file` is an output
_NOWHERE = "NUL"  # SUMO's name for it on every system
_DEEPEST_INCLUDE = 8


def read_options(path: Path) -> dict[str, str]:
    """The options that bear on the traffic, by their full names."""
    root = _parse(path, path)
    if root.tag in ("net", "routes", "additional"):
        raise InputError(f"{path}: this is a SUMO <{root.tag}> file. Name the configuration that lists it")
    options = {}
    for section in root:
        for option in () if section.tag in _IGNORED_SECTIONS else section.iter():
            value = option.get("value", option.get("v", option.text or "")).strip()
            name = _SYNONYMS.get(option.tag, option.tag)
            if value and not _IGNORED_OPTIONS.fullmatch(name):
                options[name] = value
    if "net-file" not in options:
        raise InputError(f'{path}: it names no network. Add <net-file value="NAME.net.xml"/> to its <input>')
    return options


class Inputs:
    """A configuration whose files have been checked and copied into `scratch`."""

    def __init__(self, path: Path, scratch: Path) -> None:
        self.path = path
        self.options = read_options(path)
        self.originals: dict[str, Path] = {}
        """The user's file for each copy."""
        self.demand: list[Element] = []
        """The root of every file but the network."""
        self.left_hand = False
        self._scratch = scratch
        for name, value in self.options.items():
            if name in _INPUTS:
                self.options[name] = ",".join(self._copy(file) for file in _listed(value, path))
            elif name == "load-state" or name.endswith(("-files", "-file", "-path")):
                self.options[name] = ",".join(map(str, _listed(value, path)))

    def add(self, element: Element) -> None:
        """Give SUMO a definition of ours, besides the user's."""
        root, file = Element("additional"), self._scratch / "own.xml"
        root.append(element)
        ElementTree.ElementTree(root).write(file, encoding="utf-8")
        self.options["additional-files"] = f"{self.options.get('additional-files', '')},{file}".lstrip(",")

    def _copy(self, path: Path, depth: int = 0) -> str:
        if depth > _DEEPEST_INCLUDE:
            raise InputError(f"{path}: the files include each other in a circle. Remove one <include>")
        copy = self._scratch / f"{len(self.originals)}.xml"
        self.originals[str(copy)] = path
        root = _parse(_unzipped(path, copy), path)
        if root.tag == "net":
            self.left_hand = root.get("lefthand", "").lower() in ("true", "1")
        else:
            self.demand.append(root)
        for element in root.iter():
            _silence(element)
            key = "file" if element.tag in _READ_THEIR_FILE else "href"
            if name := element.get(key):
                element.set(key, self._copy(_beside(path, name), depth + 1))
        ElementTree.ElementTree(root).write(copy, encoding="utf-8")
        return str(copy)


def _silence(element: Element) -> None:
    """Send the element's output nowhere. Nor may a vehicle type count a short gap as a collision."""
    for key in ("output", "dest") if element.tag in _READ_THEIR_FILE else ("output", "dest", "file"):
        if key in element.attrib:
            element.set(key, _NOWHERE)
    if element.tag == "param" and re.fullmatch(r"(device\..*\.)?file", element.get("key", "")):
        element.set("value", _NOWHERE)
    element.attrib.pop("collisionMinGapFactor", None)


def _listed(names: str, config: Path) -> list[Path]:
    return [_beside(config, name.strip()) for name in names.split(",") if name.strip()]


def _beside(file: Path, name: str) -> Path:
    """SUMO's own tools write a space as %20, and on Windows a backslash between folders."""
    literal = file.parent / name
    if os.path.exists(literal):  # noqa: PTH110 (Path.exists raises for a name that is too long)
        return literal
    return file.parent / unquote(os.path.expandvars(name)).replace("\\", "/").replace("\0", "")


def _unzipped(path: Path, spare: Path) -> Path:
    content = read_bytes(path, MAX_XML_BYTES)
    if not content.startswith(b"\x1f\x8b"):
        return path
    try:
        spare.write_bytes(gzip.GzipFile(fileobj=io.BytesIO(content)).read(MAX_XML_BYTES + 1))
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path}: cannot be unzipped ({error}). Copy or download it again") from None
    return spare


def _parse(path: Path, shown_as: Path) -> Element:
    try:
        return ElementTree.fromstring(read_xml(path).content)
    except InputError as error:
        raise InputError(str(error).replace(str(path), str(shown_as))) from None
