"""Opens files, and unpacks archives within the limits."""

import gzip
import os
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import replace
from io import BytesIO, RawIOBase
from pathlib import Path, PurePath, PurePosixPath
from typing import IO, Any, cast

from failfee.read import limits
from failfee.read.problems import refusal
from failfee.read.sources.files import cannot_read
from failfee.read.sources.names import folder_values
from failfee.read.sources.source import Source

_ENCRYPTED = 0x1
"""The flag of a zip member that needs a password."""
_DAMAGE = (
    OSError,
    EOFError,
    zlib.error,
    zipfile.BadZipFile,
    RuntimeError,
    UnicodeError,
    OverflowError,
    ValueError,
)


def file_source(path: Path, name: str) -> Source:
    @contextmanager
    def opened() -> Iterator[IO[bytes]]:
        try:
            with path.open("rb") as file:
                if os.fstat(file.fileno()).st_size > limits.FILE_BYTES:
                    raise refusal(name, f"is over the limit of {limits.FILE_BYTES // limits.GB} GB; split it")
                yield file
        except OSError as error:
            raise refusal(name, cannot_read(error)) from None

    shown = PurePath(name)
    return Source(name, opened, shown.suffix.lower(), folder_values=folder_values(shown)).dated_by(shown.name)


@contextmanager
def unpacking(name: str) -> Iterator[None]:
    """Turn what the archive libraries raise into a refusal."""
    try:
        yield
    except _DAMAGE as error:
        raise refusal(
            name, f"is damaged or cut short ({str(error)[:100] or 'it ends early'}); get it again"
        ) from None


class _Unpacked(RawIOBase):
    """A stream of unpacked bytes that stops at the limits, whatever size its archive claims."""

    def __init__(self, name: str, stream: Any, packed_bytes: Callable[[], int]) -> None:
        self._name, self._stream, self._packed_bytes = name, stream, packed_bytes
        self._given = 0

    def read(self, size: int = -1) -> bytes:
        with unpacking(self._name):
            piece: bytes = self._stream.read(size)
        self._given += len(piece)
        check_unpacked(self._name, self._given, self._packed_bytes())
        return piece

    def tell(self) -> int:
        return self._given


def check_unpacked(name: str, size: int, packed_size: int) -> None:
    if size > limits.FILE_BYTES:
        raise refusal(name, f"unpacks to over the limit of {limits.FILE_BYTES // limits.GB} GB; split it")
    if size > max(limits.FREELY_UNPACKED_BYTES, packed_size * limits.UNPACK_RATIO):
        message = f"unpacks to over the limit of {limits.UNPACK_RATIO} times its size, as no real table does"
        raise refusal(name, f"{message}; check where it comes from")


def gunzipped(source: Source) -> Source:
    @contextmanager
    def opened() -> Iterator[IO[bytes]]:
        with source.open() as file, gzip.GzipFile(fileobj=file, mode="rb") as stream:
            yield cast(IO[bytes], _Unpacked(source.name, stream, file.tell))

    inner = PurePath(source.name.lower().removesuffix(".gz")).suffix
    return replace(source, open=opened, suffix=inner or ".csv", packing=(*source.packing, "gz"))


def seekable(source: Source) -> Source:
    """Hold a packed source in memory, because zip and Parquet are read from their ends."""
    if not source.packing:
        return source
    content = read_whole(
        source, limits.WHOLE_BYTES, "a workbook, zip or Parquet file in an archive; unpack it"
    )
    return replace(source, open=lambda: BytesIO(content))


def read_whole(source: Source, most: int, what: str) -> bytes:
    content = BytesIO()
    with source.open() as file:
        while piece := file.read(limits.BLOCK_BYTES):
            content.write(piece)
            if content.tell() > most:
                raise refusal(source.name, f"is over the limit of {most // limits.MB} MB for {what}")
    return content.getvalue()


class Zip:
    """A zip archive, which may be a workbook. It is opened afresh for each member that is read."""

    def __init__(self, source: Source) -> None:
        self.source = seekable(source)
        with self.source.open() as file, unpacking(source.name), zipfile.ZipFile(file) as archive:
            self.members = [member for member in archive.infolist() if not member.filename.endswith("/")]
        if len(self.members) > limits.ARCHIVE_MEMBERS:
            raise refusal(source.name, f"holds over the limit of {limits.ARCHIVE_MEMBERS:,} files; split it")
        if len({member.filename for member in self.members}) < len(self.members):
            raise refusal(source.name, "holds two files of one name; pack it again")
        self.parts = {member.filename.replace("\\", "/").lower(): member for member in self.members}
        """The members by the names that a workbook knows them by."""
        sizes = [(member.file_size, member.compress_size) for member in self.members]
        check_unpacked(source.name, sum(size for size, _ in sizes), sum(packed for _, packed in sizes))

    def opener(self, member: zipfile.ZipInfo, name: str) -> Callable[[], AbstractContextManager[IO[bytes]]]:
        @contextmanager
        def opened() -> Iterator[IO[bytes]]:
            if member.flag_bits & _ENCRYPTED:
                raise refusal(name, "is protected by a password; unpack it first")
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise refusal(name, "is packed by an unusual method; unpack it, or zip it with Deflate")
            with self.source.open() as file, ExitStack() as stack:
                with unpacking(name):
                    stream = stack.enter_context(stack.enter_context(zipfile.ZipFile(file)).open(member))
                yield cast(IO[bytes], _Unpacked(name, stream, lambda: member.compress_size))

        return opened

    def part(self, name: str) -> Source:
        return replace(self.source, open=self.opener(self.parts[name], self.source.name))

    def start_of(self, name: str) -> bytes:
        """Give the first bytes of a part, or none if there is no such part."""
        return self.part(name).start if name in self.parts else b""

    def sources(self) -> Iterator[tuple[PurePath, Source]]:
        """Give each file with its path, in order. Nothing is written to disk, so a path can steer nothing."""
        for member in sorted(self.members, key=lambda member: member.filename):
            path = PurePosixPath(member.filename.replace("\\", "/"))
            name = f"{self.source.name}/{path}"
            source = replace(
                self.source.dated_by(path.name),
                name=name,
                open=self.opener(member, name),
                suffix=path.suffix.lower(),
                packing=(*self.source.packing, "zip"),
                folder_values={**self.source.folder_values, **folder_values(path)},
            )
            yield path, source
