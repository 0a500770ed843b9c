"""The sliced plates of a .gcode.3mf file: a zip archive, as Bambu Studio and OrcaSlicer write it."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

from gjoint import _text
from gjoint._errors import Diagnostic, RefusedError, UsageError

MAGIC = b"PK\3\4"
_PLATE = re.compile(r"/?Metadata/plate_([0-9]{1,6})\.gcode", re.I)


class Plates:
    def __init__(self, file: IO[bytes], name: str) -> None:
        import zipfile

        self._name, self._packed_bytes = name, file.tell()
        with self._unzipping():
            self._archive = zipfile.ZipFile(file)
        self._members = {
            int(found[1]): it for it in self._archive.infolist() if (found := _PLATE.fullmatch(it.filename))
        }
        self.numbers = sorted(self._members)
        if not self.numbers:
            remedy = "export the sliced plate from the slicer, or take the program out of the archive"
            raise RefusedError(Diagnostic("this zip archive or 3MF project holds no sliced plate", name, remedy=remedy))
        # The library unpacks the other methods with no bound on memory.
        if any(it.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for it in self._members.values()):
            raise RefusedError(Diagnostic("the zip archive is packed by a method that 3MF does not allow", name))

    @contextmanager
    def _unzipping(self) -> Iterator[None]:
        try:
            yield
        except RefusedError:
            raise
        except Exception:  # For damage, zipfile raises errors of a dozen kinds.
            message = "the zip archive is damaged or cut short"
            raise RefusedError(Diagnostic(message, self._name, remedy="export it again")) from None

    def chosen(self, plate: int | None) -> int:
        if plate in self._members or (plate is None and len(self.numbers) == 1):
            return self.numbers[0] if plate is None else plate
        message = "the file holds several sliced plates" if plate is None else f"the file has no sliced plate {plate}"
        remedy = "give --plate " + " or ".join(map(str, self.numbers[:20]))
        raise UsageError(Diagnostic(message, self._name, remedy=remedy))

    def blocks(self, plate: int) -> Iterator[bytes]:
        member = self._members[plate]
        _text.check_unpacked_size(member.file_size, self._packed_bytes, self._name)  # zipfile gives no more than that.
        with self._unzipping(), self._archive.open(member) as stream:
            yield from iter(lambda: stream.read(1 << 17), b"")
