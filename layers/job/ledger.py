"""The account of a job in its new folder, from which an interrupted run carries on.

docs/whole-job.md describes the files.
"""

from __future__ import annotations

import hashlib
import json
import shutil
from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

from ...core.checksum import checksum, stamp
from ...core.stored_warnings import warning_record
from ...formats.atomic import write_text
from ...solver import DatumFitError, FitWarning
from ...solver.errors import NOTE
from ...solver.messages import say, sentences
from ..crs.systems import system_of
from .items import Entry, Status
from .step import Step

MANIFEST, PAGE = "datumfit-job.json", "datumfit-job.html"
_JOURNAL = "datumfit-job.journal"  # a line for each file that is done, until all are
OWN_FILES = (MANIFEST, PAGE, _JOURNAL)
_LARGEST = 2**30  # bytes
Record = dict[str, Any]


class Ledger:
    """`job` says what is done: all that a second run must share with the first to carry on."""

    def __init__(self, folder: Path, job: Record, check: Callable[[], None]) -> None:
        self._folder, self._job, self._check = folder, job, check
        self._earlier: dict[str, Record] = {}
        self._taken: set[str] = set()  # the outputs that hold in this run
        if folder.exists() and (not folder.is_dir() or self._holds_anything()):
            self._earlier = self._read()

    def open(self) -> None:
        """Mark the folder as unfinished, and clear away the drafts of a run that was killed."""
        self._folder.mkdir(parents=True, exist_ok=True)
        lines = (json.dumps(record) + "\n" for record in self._earlier.values())
        self._write("unfinished", [])
        write_text(self._folder / _JOURNAL, "".join(lines))
        (self._folder / PAGE).unlink(missing_ok=True)
        for draft in list(self._folder.rglob(".datumfit-????????")):
            shutil.rmtree(draft, ignore_errors=True)

    def done(self, step: Step) -> Record | None:
        """The earlier run's record, if the plan, the input and the output are all as they were."""
        record = self._earlier.get(step.file.name)
        if not record or record.get("status") not in (Status.MOVED, Status.COPIED):
            return None
        with suppress(OSError, LookupError, TypeError):
            stamps = [each["stamp"] for each in record["inputs"]]
            is_same = stamps == list(map(stamp, _inputs(step))) and record["plan"] == _digest(step)
            if is_same and self._is_intact(record):
                self._taken.update(each["path"] for each in record["outputs"])
                return record
        return None

    def discard(self, step: Step) -> list[FitWarning]:
        """Remove what an earlier run made of this file. What was changed since is set aside."""
        root, found = self._folder.resolve(), []
        for each in self._earlier.get(step.file.name, {}).get("outputs", ()):
            path = (self._folder / each["path"]).resolve()
            if each["path"] in self._taken or root not in path.parents or not path.is_file():
                continue
            if stamp(path) == each["stamp"] or checksum(path, self._check) == each["sha256"]:
                path.unlink()
                continue
            names = (Path(f"{path}.changed{number or ''}") for number in count())
            aside = path.rename(next(name for name in names if not name.exists()))
            said = say(
                "{0} had changed since the last run, and was kept as {1}.", path.name, aside.name
            )
            found.append(FitWarning("changed-output", said))
        return found

    def orphans(self, steps: Sequence[Step]) -> list[Record]:
        """The records of earlier outputs that are still there, while their inputs are gone."""
        names = {step.file.name for step in steps}
        reason = say("It is from an earlier run. Its input is gone.")
        return [
            {**record, "reason": reason}
            for name, record in self._earlier.items()
            if name not in names and self._is_left(record)
        ]

    def _is_left(self, record: Record) -> bool:
        paths = [each["path"] for each in record.get("outputs", ())]
        return self._taken.isdisjoint(paths) and any((self._folder / p).exists() for p in paths)

    def _is_intact(self, record: Record) -> bool:
        with suppress(OSError, LookupError, TypeError):
            stamps = [(stamp(self._folder / f["path"]), f["stamp"]) for f in record["outputs"]]
            return bool(stamps) and all(now == then for now, then in stamps)
        return False

    def note(self, planned: Step, step: Step, outputs: Sequence[Path]) -> Record:
        """Record how a step ended, with the checksums of what went in and came out."""
        parent = Path(step.file.name).parent
        with ThreadPoolExecutor(2) as pool:
            ins = pool.map(lambda p: self._file(p, parent / p.name), _inputs(step))
            outs = pool.map(lambda p: self._file(p, p.relative_to(self._folder)), outputs)
        record = {
            **entry_record(step.entry),
            "kind": step.file.kind,
            **({"terrain": True} if step.is_terrain else {}),
            "plan": _digest(planned),
            "inputs": list(ins),
            "outputs": list(outs),
            "tables": list(map(entry_record, step.tables)),
        }
        self._taken.update(path.relative_to(self._folder).as_posix() for path in outputs)
        with suppress(OSError), (self._folder / _JOURNAL).open("a", encoding="utf-8") as file:
            file.write(json.dumps(record) + "\n")  # on a full disk, the file is just done again
        return record

    def close(self, records: Sequence[Record], page: str) -> None:
        """Write the account of every input."""
        failed = any(record["status"] == Status.FAILED for record in records)
        write_text(self._folder / PAGE, page)
        self._write("failed" if failed else "finished", records)
        (self._folder / _JOURNAL).unlink(missing_ok=True)

    def _write(self, state: str, records: Sequence[Record]) -> None:
        counts = Counter(record["status"] for record in records)
        whole = {
            "format": "datumfit-job",
            "version": 1,
            "state": state,
            "job": self._job,
            "counts": {status.value: counts[status] for status in Status},
            "items": records,
        }
        write_text(self._folder / MANIFEST, json.dumps(whole, indent=1) + "\n")

    def _holds_anything(self) -> bool:
        return any(not path.name.startswith(".datumfit-") for path in self._folder.iterdir())

    def _read(self) -> dict[str, Record]:
        records = None
        with suppress(OSError, ValueError, LookupError, TypeError, RecursionError):
            earlier = json.loads(_text(self._folder / MANIFEST))
            if earlier["version"] == 1 and earlier["job"] == self._job:
                records = {record["path"]: record for record in earlier["items"]}
        if records is None:
            said = say("{0} is not empty, and holds no earlier run of this very job.", self._folder)
            raise DatumFitError(sentences(said, say("Choose a new folder.")))
        with suppress(
            OSError, ValueError, LookupError, TypeError
        ):  # its last line may be cut short
            for line in _text(self._folder / _JOURNAL).splitlines():
                records[json.loads(line)["path"]] = json.loads(line)
        return records

    def _file(self, path: Path, shown: Path) -> Record:
        name = shown.as_posix()
        try:
            return {"path": name, "sha256": checksum(path, self._check), "stamp": stamp(path)}
        except OSError:
            return {"path": name, "sha256": None, "stamp": None}


def entry_record(entry: Entry) -> Record:
    """As JSON values."""
    bounds = next((w.details["bounds"] for w in entry.warnings if "bounds" in w.details), None)
    return {
        "path": entry.name,
        "status": entry.status,
        "reason": entry.reason or None,
        "count": entry.count,
        "error_95": bounds,
        "notes": [warning_record(w) for w in entry.warnings if w.code == NOTE],
        "warnings": [warning_record(w) for w in entry.warnings if w.code != NOTE],
    }


def _digest(step: Step) -> str:
    """Of all that decides a file's output, besides its own bytes and the job's values."""
    told = [(u.table, system_of(u.crs).wkt, u.style, u.fields, u.encoding) for u in step.file.uses]
    tables = step.plan.tables if step.plan else ()
    fields = [str(table.fields.describe()) for table in tables if table.fields]
    whole = [step.entry.status, step.output, step.is_terrain, step.columns, told, fields]
    return hashlib.sha256(json.dumps(whole).encode()).hexdigest()


def _inputs(step: Step) -> list[Path]:
    return [path for path in (step.file.path, *step.file.parts) if path.is_file()]


def _text(path: Path) -> str:
    if path.stat().st_size > _LARGEST:
        raise ValueError
    return path.read_text(encoding="utf-8")
