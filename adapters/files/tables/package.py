"""Stream the XML parts of an .xlsx file, within limits of size. The format calls its zip archive a package.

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
MAX_TAGS = 10_000_000  # A cell takes four, counting the closing tags.

# No program writes a workbook that comes near these limits, so one that exceeds them counts as damaged.
_CHUNK_BYTES = 2**18  # Each chunk must hold a tag, since a cell has at most 32,767 characters.
_MAX_DEPTH = 64
_MAX_NAMES = 10_000
_MAX_LINKS = 10_000

_ADVICE = "save the table alone, as CSV"


class Element(NamedTuple):
    """One XML element. Its name and its parent's name have no namespace prefix."""

    name: str
    parent: str
    attributes: dict[str, str]
    text: str  # The text after its last child.


class Package:
    """The zip archive of a workbook.

    Its methods raise `InputError` at a limit. A damaged file raises `ValueError`, or whatever zipfile and expat
    raise.
    """

    def __init__(self, path: Path, data: bytes) -> None:
        self._path = path
        self._archive = zipfile.ZipFile(io.BytesIO(data))
        members = self._archive.infolist()
        self._members = {member.filename.replace("\\", "/").lower(): member for member in members}
        self._read_bytes = 0
        self._tags = 0
        self._check_size(sum(member.file_size for member in members))

    def __contains__(self, part: str) -> bool:
        return part.lower() in self._members

    def links(self, part: str) -> dict[str, tuple[str, str]]:
        """Return the kind and the name of each part that `part` refers to, by id. The package itself is the part ""."""
        folder, name = posixpath.split(part)
        listing = posixpath.join(folder, "_rels", f"{name}.rels")
        links = {}
        if listing in self:
            for link in self.elements(listing, {"Relationship"}):
                target = posixpath.normpath(posixpath.join(folder, link.attributes["Target"])).lstrip("/")
                links[link.attributes["Id"]] = (link.attributes["Type"].rpartition("/")[2], target)
                if len(links) > _MAX_LINKS:
                    raise ValueError("too many parts")
        return links

    def elements(self, part: str, wanted: set[str]) -> Iterator[Element]:
        """Yield a part's elements that have the `wanted` names. Each comes as it ends, and so after its children."""
        member = self._members[part.lower()]
        self._check_limits(member)
        ended: list[Element] = []
        parser = _parser(wanted, ended)
        for chunk in self._chunks(member):
            parser.Parse(chunk)
            if len(parser.intern) > _MAX_NAMES:
                raise ValueError("too many names")
            yield from ended
            ended.clear()
        parser.Parse(b"", True)
        yield from ended

    def _check_limits(self, member: zipfile.ZipInfo) -> None:
        """Check a part against the limits by counting its tags, which takes a hundredth of the time of parsing."""
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ValueError("zipfile unpacks other methods with no bound")
        self._read_bytes += member.file_size  # A part can be referred to many times.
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
        """Yield a part's bytes in pieces. Read in this way, it cannot unpack to more than its declared size."""
        with self._archive.open(member) as file:
            while chunk := file.read(_CHUNK_BYTES):
                yield chunk

    def _check_size(self, size_bytes: int) -> None:
        if size_bytes > MAX_UNPACKED_BYTES:
            raise InputError(
                f"{self._path}: unpacked, it is larger than the limit of {MAX_UNPACKED_BYTES >> 20} MB; {_ADVICE}"
            )


def _parser(wanted: set[str], ended: list[Element]) -> expat.XMLParserType:
    """Return a parser that appends each wanted element to `ended`."""
    opened: list[tuple[str, dict[str, str]]] = [("", {})]
    texts: list[str] = []

    def start(name: str, attributes: dict[str, str]) -> None:
        opened.append((name.rpartition(":")[2], attributes))
        texts.clear()
        if len(opened) > _MAX_DEPTH:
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
