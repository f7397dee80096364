"""The finished items of a batch, kept in a folder for a later run to skip."""

import hashlib
import pickle
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from colloc.batches.work import pack
from colloc.errors import InputError, SolveError
from colloc.files import PathLike, read_bytes, write_files

_SEAL_BYTES = hashlib.sha256().digest_size


class Journal:
    """A subfolder with the batch's fingerprint, and a file for each finished item.

    A file appears whole or not at all. Its seal also exposes one that a power cut left short, or
    that belongs to another batch; such an item is run again.
    """

    def __init__(self, root: PathLike, title: str, number: int, fingerprint: str) -> None:
        name = re.sub(r"\W+", "-", title.lower())[:60]
        self._folder, self._fingerprint = Path(root) / f"{name}-{number}", fingerprint.encode()
        if Path(root).is_file():
            raise InputError(f"resume: {root} is a file. Name a folder, which need not exist yet.")
        label = self._folder / "fingerprint"
        if self._files() and label.exists() and read_bytes(label) not in (b"", self._fingerprint):
            raise InputError(
                f"resume: {root} holds finished work ({title}) for another problem, seed, option "
                "or version of colloc. Run it as it was, or name another folder, or delete this "
                "one to start again."
            )
        write_files({label: self._fingerprint})

    def finished(self, count: int) -> Iterator[tuple[int, Any]]:
        """The position and the outcome of each item that is kept."""
        present = self._files()
        for position in range(count):
            if (file := self._file(position)) not in present:
                continue
            content = read_bytes(file)
            seal, packed = content[:_SEAL_BYTES], content[_SEAL_BYTES:]
            if seal == self._seal(position, packed):
                try:
                    outcome = pickle.loads(packed)
                except Exception:  # written with other releases of the libraries
                    continue
                yield position, outcome

    def keep(self, position: int, outcome: Any) -> None:
        """Keep a result, or a fit's failure. Any other error may be chance, and gets a new try."""
        if isinstance(outcome, Exception) and not isinstance(outcome, SolveError):
            return
        packed = pack(outcome)
        write_files({self._file(position): self._seal(position, packed) + packed})

    def _files(self) -> set[Path]:
        return set(self._folder.glob("*.item"))

    def _file(self, position: int) -> Path:
        return self._folder / f"{position}.item"

    def _seal(self, position: int, packed: bytes) -> bytes:
        return hashlib.sha256(b"%s %d %s" % (self._fingerprint, position, packed)).digest()
