"""What the folders of sweeps and of calibrations share: one writer, and a versioned manifest."""

import errno
import json
import os
import platform
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, ClassVar

import filelock

import household_abm
from household_abm.errors import InputError
from household_abm.experiments.fingerprints import digest
from household_abm.files.saving import real_path, replacing

_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)


class DamageWarning(UserWarning):
    """A file in a folder of results is damaged or out of place, and was not used."""


class ResultsFolder:
    """A folder that a long job writes to, and resumes from. A subclass says what is in it."""

    job: ClassVar[str]
    """What writes to it, as messages call it."""
    copies: ClassVar[tuple[str, ...]]
    """The names of the manifest, and of any backup."""
    newest: ClassVar[int]
    """The newest format."""
    sealed: ClassVar[tuple[int, ...]] = ()
    """The formats whose manifest has a checksum."""
    required: ClassVar[Mapping[str, type]]
    """The manifest's entries, with their types."""

    def __init__(self, out: Any) -> None:
        if not isinstance(out, str | os.PathLike) or not os.fspath(out):
            raise InputError(f"out must be the path of a folder, not {out!r}")
        self._shown, self._path = out, real_path(out)

    def __str__(self) -> str:
        return os.fspath(self._shown)

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Make the folder and lock it. Most file systems free the lock of a process that dies."""
        try:
            self._path.mkdir(parents=True, exist_ok=True)
            if any(not n.startswith(".") for n in os.listdir(self._path)) and not self.manifest():
                raise InputError(f"{self} holds other files; give out a new or empty folder")
            lock = _lock(self._path)
        except filelock.Timeout as held:
            raise InputError(
                f"another {self.job} is writing to {self}; wait for it, or if it was killed, "
                f"delete {held.lock_file}"
            ) from None
        except OSError as error:
            raise InputError(f"cannot use {self} as a folder: {error.strerror}") from None
        try:
            yield
        finally:
            lock.release()

    def manifest(self) -> dict[str, Any] | None:
        """Return what the folder says of its job, if it has one."""
        damaged = None
        for name in self.copies:
            file = Path(self._shown, name)
            try:
                found = self._parsed((self._path / name).read_bytes(), file)
            except (FileNotFoundError, NotADirectoryError):
                continue
            except OSError as error:
                raise InputError(f"cannot read {file}: {error.strerror}") from None
            if found:
                if damaged:
                    message = f"{damaged} is damaged, so {name} was read in its place"
                    warnings.warn(message, DamageWarning, stacklevel=2)
                return found
            damaged = damaged or file
        if damaged:
            raise InputError(
                f"{damaged} is damaged or is not a {self.job}'s; restore it or use another folder"
            )
        return None

    def _parsed(self, data: bytes, file: Path) -> dict[str, Any] | None:
        try:
            found = json.loads(data)
            checksum, stated = found.pop("checksum", None), found["format"]
            # The checksum also shows when it is the number of the format that is damaged.
            real = [n for n in self.sealed if checksum == _checksum(found | {"format": n})]
            newer = stated > self.newest and not real
            unsealed = not checksum and stated not in self.sealed and stated >= 1
            whole = not newer and all(isinstance(found[n], x) for n, x in self.required.items())
        except (ValueError, KeyError, TypeError, AttributeError):
            return None
        if newer:
            raise InputError(f"{file} has a newer format; upgrade household-abm")
        return found if whole and (stated in real or unsealed) else None

    def _record(self, manifest: dict[str, Any]) -> None:
        """Bring every copy of the manifest up to date."""
        seal = {"checksum": _checksum(manifest)} if manifest["format"] in self.sealed else {}
        data = json.dumps(manifest | seal, indent=1).encode() + b"\n"
        for path in (self._path / name for name in self.copies):
            if not path.exists() or path.read_bytes() != data:
                with replacing(path) as file:
                    file.write(data)


def versions() -> dict[str, str]:
    """Return the entries of a manifest that say what made it."""
    python = ".".join(platform.python_version_tuple()[:2])
    return {"version": household_abm.__version__, "python": python}


def changed_code(old: Mapping[str, Any], new: Mapping[str, Any]) -> list[str]:
    """Return the users' classes and functions whose code differs between two manifests."""
    if old["python"] != new["python"]:  # Bytecode differs between versions of Python.
        return []
    return [name for name, code in old["code"].items() if new["code"].get(name, code) != code]


def _checksum(manifest: Mapping[str, Any]) -> str:
    """Cover the content and its order, but not line endings, which Git may change."""
    return digest(json.dumps(manifest))


def _lock(path: Path) -> filelock.BaseFileLock:
    lock: filelock.BaseFileLock = filelock.FileLock(path / ".lock", timeout=0)
    try:
        lock.acquire()
    except (NotImplementedError, OSError) as error:
        if isinstance(error, OSError) and error.errno not in _NO_LOCKS:
            raise
        lock = filelock.SoftFileLock(path / ".writing", timeout=0)
        lock.acquire()
    return lock
