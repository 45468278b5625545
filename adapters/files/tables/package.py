"""Streams the XML parts of an .xlsx file, within bounds.

openpyxl builds whole trees, even in its streaming mode, so a small file could make it take gigabytes.
"""

import io
import posixpath
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple
from xml.parsers import expat

from adapters.files.tables.cells import check_size
from twin.errors import InputError

MAX_UNPACKED_BYTES = 64 * 2**20
MAX_TAGS = 10_000_000  # a cell takes four, counting those that close

# No program writes a workbook that comes near these, so one that passes them counts as damaged.
_CHUNK_BYTES = 2**18  # each holds a tag, since a cell has at most 32,767 characters
_DEEPEST = 64
_MOST_NAMES = 10_000
_MOST_LINKS = 10_000

_ADVICE = "save the table alone, as CSV"


class Element(NamedTuple):
    """Names have no prefix."""

    name: str
    parent: str
    attributes: dict[str, str]
    text: str  # what stands after its last child


class Package:
    """Raises `InputError` at a limit. A damaged file raises whatever zipfile and expat do, or `ValueError`."""

    def __init__(self, path: Path, data: bytes) -> None:
        self._path = path
        self._archive = zipfile.ZipFile(io.BytesIO(data))
        members = self._archive.infolist()
        self._members = {member.filename.replace("\\", "/").lower(): member for member in members}
        self._read_bytes = self._tags = 0
        self._check_size(sum(member.file_size for member in members))

    def __contains__(self, part: str) -> bool:
        return part.lower() in self._members

    def links(self, part: str) -> dict[str, tuple[str, str]]:
        """The kind and the name of each part that this one refers to, by id. The package itself is `""`."""
        folder, name = posixpath.split(part)
        listing = posixpath.join(folder, "_rels", f"{name}.rels")
        links = {}
        if listing in self:
            for link in self.elements(listing, {"Relationship"}):
                target = posixpath.normpath(posixpath.join(folder, link.attributes["Target"])).lstrip("/")
                links[link.attributes["Id"]] = (link.attributes["Type"].rpartition("/")[2], target)
                if len(links) > _MOST_LINKS:
                    raise ValueError("too many parts")
        return links

    def elements(self, part: str, wanted: set[str]) -> Iterator[Element]:
        """The elements of these names, each as it ends, and so after its children."""
        member = self._members[part.lower()]
        self._survey(member)
        ended: list[Element] = []
        parser = _parser(wanted, ended)
        for chunk in self._chunks(member):
            parser.Parse(chunk)
            if len(parser.intern) > _MOST_NAMES:
                raise ValueError("too many names")
            yield from ended
            ended.clear()
        parser.Parse(b"", True)
        yield from ended

    def _survey(self, member: zipfile.ZipInfo) -> None:
        """Counting marks takes a hundredth of the time that parsing does, so a refusal is quick."""
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ValueError("zipfile unpacks other methods with no bound")
        self._read_bytes += member.file_size  # a part can be referred to many times
        self._check_size(self._read_bytes)
        cells = 0
        for chunk in self._chunks(member):
            if len(chunk) == _CHUNK_BYTES and b"<" not in chunk:
                raise ValueError("a text or a tag has no end")
            cells += sum(map(chunk.count, (b"<c ", b"<c>", b"<c/", b"<si>", b"<si/")))
            check_size(str(self._path), cells=cells)
            self._tags += chunk.count(b"<")
            if self._tags > MAX_TAGS:
                raise InputError(
                    f"{self._path}: it has more than the limit of {MAX_TAGS:,} XML tags; {_ADVICE}"
                )

    def _chunks(self, member: zipfile.ZipInfo) -> Iterator[bytes]:
        """Read so, a member unpacks to no more than it declares."""
        with self._archive.open(member) as file:
            while chunk := file.read(_CHUNK_BYTES):
                yield chunk

    def _check_size(self, size_bytes: int) -> None:
        if size_bytes > MAX_UNPACKED_BYTES:
            raise InputError(
                f"{self._path}: unpacked, it is larger than the limit of {MAX_UNPACKED_BYTES >> 20} MB; {_ADVICE}"
            )


def _parser(wanted: set[str], ended: list[Element]) -> expat.XMLParserType:
    opened: list[tuple[str, dict[str, str]]] = [("", {})]
    texts: list[str] = []

    def start(name: str, attributes: dict[str, str]) -> None:
        opened.append((name.rpartition(":")[2], attributes))
        texts.clear()
        if len(opened) > _DEEPEST:
            raise ValueError("nested too deeply")

    def end(_: str) -> None:
        name, attributes = opened.pop()
        if name in wanted:
            ended.append(Element(name, opened[-1][0], attributes, "".join(texts)))
        texts.clear()

    def refuse(*_: object) -> None:
        raise ValueError("a document type can declare entities that expand with no bound")

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler = start
    parser.EndElementHandler = end
    parser.CharacterDataHandler = texts.append
    parser.StartDoctypeDeclHandler = refuse
    return parser
