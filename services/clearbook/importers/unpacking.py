"""The files that a command was given, with those inside its folders and zip files."""

import shutil
import zlib
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cached_property
from lzma import LZMAError
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from zipfile import BadZipFile, ZipFile

from clearbook_schemas.events.reading import printable

from ..errors import ClearbookError
from . import by_kind, source
from .items import Choices, Note
from .source import Source, UnknownFormatError

# Of one zip file, together with those inside it.
MAX_UNPACKED_BYTES = 1_000_000_000
MAX_FILES = 10_000
MAX_DEPTH = 2

# A file with such a name was surely meant to be loaded, so it stops the load if it cannot be.
SUFFIXES = (".jsonl", ".json", ".csv", ".tsv", ".xlsx", ".xml", ".fpml")

_DAMAGED = (BadZipFile, zlib.error, LZMAError, EOFError, NotImplementedError, ValueError, OSError)


@contextmanager
def sources(paths: Sequence[Path], choices: Choices) -> Iterator[list[Source | Note]]:
    """A note names each file that is passed over."""
    with ExitStack() as stack:
        opener = _Opener(stack, choices)
        yield [found for path in paths for found in opener.given(path)]


@dataclass(slots=True)
class _Allowance:
    size: int
    files: int


@dataclass
class _Opener:
    stack: ExitStack
    choices: Choices
    unpacked: int = 0

    @cached_property
    def scratch(self) -> Path:
        return Path(self.stack.enter_context(TemporaryDirectory(prefix="clearbook-")))

    def given(self, path: Path) -> list[Source | Note]:
        if path.is_dir():
            found = [each for inner in sorted(path.iterdir()) for each in self._in_folder(inner)]
        else:
            opened = self.stack.enter_context(source.opened(path, self.choices.encoding))
            found = self._contents(opened, None, 1)
        if all(isinstance(each, Note) for each in found):
            named = " ".join(each.text for each in found[:10] if isinstance(each, Note))
            raise ClearbookError(f"{printable(str(path))} holds no file to load. {named}".strip())
        return found

    def _in_folder(self, path: Path) -> list[Source | Note]:
        name = printable(str(path))
        if path.is_dir():
            return [Note(f"Not loaded: {name} is a folder. Give it by its name to load it.")]
        if _is_hidden(path.name) or not path.is_file():
            return [Note(f"Not loaded: {name} is hidden, temporary, or not an ordinary file.")]
        return self._among_others(path, name, None, 1)

    def _among_others(
        self, path: Path, name: str, left: _Allowance | None, depth: int
    ) -> list[Source | Note]:
        meant = PurePosixPath(name).suffix.lower() in SUFFIXES
        try:
            found = source.looked_at(path, name, self.choices.encoding)
            if not meant:
                by_kind.require_known(found, self.choices)
        except UnknownFormatError as error:
            if meant:
                raise
            return [Note(f"Not loaded: {error}")]
        return self._contents(found, left, depth)

    def _contents(self, found: Source, left: _Allowance | None, depth: int) -> list[Source | Note]:
        if found.kind != "zip":
            return [found]
        if depth > MAX_DEPTH:
            raise ClearbookError(
                f"{found.name} is a zip file within {MAX_DEPTH} others, which is too deep. Unpack "
                "them first."
            )
        left = left or _Allowance(size=MAX_UNPACKED_BYTES, files=MAX_FILES)
        contents: list[Source | Note] = []
        for inner, path in self._unpacked(found, left):
            name = f"{found.name}/{printable(inner)}"
            if _is_hidden(PurePosixPath(inner).name):
                contents.append(Note(f"Not loaded: {name} is hidden or temporary."))
            else:
                contents += self._among_others(path, name, left, depth + 1)
        return contents

    def _unpacked(self, found: Source, left: _Allowance) -> list[tuple[str, Path]]:
        """Under names of our own, so that no name in the archive decides where a file goes."""
        files = []
        try:
            with ZipFile(found.path) as archive:
                parts = [part for part in archive.infolist() if not part.filename.endswith("/")]
                # zipfile never unpacks more than the size that a part declares.
                left.size -= sum(part.file_size for part in parts)
                left.files -= len(parts)
                if left.size < 0 or left.files < 0:
                    raise ClearbookError(
                        f"{found.name} unpacks to over {MAX_UNPACKED_BYTES:,} bytes or "
                        f"{MAX_FILES:,} files. Unpack it, and load its files."
                    )
                if any(part.flag_bits & 1 for part in parts):
                    raise ClearbookError(f"{found.name} has a password. Unpack it first.")
                for part in sorted(parts, key=lambda part: part.filename):
                    self.unpacked += 1
                    files.append((part.filename, path := self.scratch / str(self.unpacked)))
                    with archive.open(part) as packed, path.open("wb") as copy:
                        shutil.copyfileobj(packed, copy)
        except _DAMAGED as error:
            cause = printable(str(error))[:200]
            raise ClearbookError(f"{found.name} cannot be unpacked: {cause}.") from error
        return files


def _is_hidden(name: str) -> bool:
    # Excel keeps a lock file beside an open workbook, and macOS a hidden twin beside any file.
    return name.startswith(("~$", "."))
