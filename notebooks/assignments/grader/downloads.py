"""Whose file is whose, in a folder or in the zip of a course platform."""

import re
import unicodedata
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

import yaml

from distreco_lite.checks import require

UNPACKED_LIMIT = 2000  # megabytes
FILE_LIMIT = 20_000  # files in an archive

CANVAS = re.compile(
    r"(?!(?i:assignment|homework|hw)_)"  # in a name such as hw_3_2027_ana, 3 is nobody's ID
    r"(?P<name>.*?)(?P<late>_LATE|_late)?_(?P<id>\d+)_((?P<upload>\d+)_.+|text\.html|link\.html)"
)
ANONYMOUS = re.compile(
    r"(?P<late>LATE_)?(?P<name>anon_[A-Za-z0-9]{5})_((?P<upload>\d+)_.+|text\.html|link\.html)"
)
MOODLE = re.compile(r"(?P<name>.+)_(?P<id>\d+)_assignsubmission_.*")
GRADESCOPE = "submission_metadata.yml"


class Student(NamedTuple):
    name: str
    id: str = ""
    email: str = ""

    def __str__(self) -> str:
        return f"{self.name} ({self.id or self.email})" if self.id or self.email else self.name


@dataclass
class Upload:
    """A file or folder that was handed in.

    Attributes:
        attempt: Its time and number. Only Gradescope's downloads can hold earlier attempts.
        feedback_name: The path in a zip under which the platform takes feedback on it.
        former_authors: Whom version 0.2.0 took for its authors, if that differs.
    """

    path: Path
    authors: list[Student]
    platform: str = ""
    late: bool = False
    attempt: tuple[str, int] = ("", 0)
    feedback_name: str = ""
    former_authors: list[Student] = field(default_factory=list)


def unpack(archive: Path, folder: Path) -> None:
    """Extract a zip, unless it is too large, reaches outside the folder or would lose a file."""
    try:
        with open_zip(archive) as opened:
            members = opened.infolist()
            size = sum(member.file_size for member in members)
            require(
                size <= UNPACKED_LIMIT * 1e6 and len(members) <= FILE_LIMIT,
                f"{archive} is too large unpacked: the limits are {UNPACKED_LIMIT} MB and "
                f"{FILE_LIMIT} files. If you trust it, unpack it yourself and grade the folder.",
            )
            for member in members:
                path = PureWindowsPath(member.filename)  # which knows both kinds of slash
                require(
                    not path.anchor and ".." not in path.parts,
                    f"{archive} would write outside its folder, to {member.filename!r}.",
                )
                member.filename = member.filename.replace("\\", "/")
                require(
                    member.is_dir() or not (folder / member.filename).exists(),
                    f"{archive} holds {member.filename!r} twice. Unpack it, and rename one.",
                )
                opened.extract(member, folder)
    except ValueError:
        raise
    except Exception as error:  # zipfile and each of its decompressors have errors of their own
        raise ValueError(f"Cannot unpack {archive}: {error}") from None


def open_zip(archive: Path) -> zipfile.ZipFile:
    """Some programs write names in UTF-8 without saying so."""
    try:
        return zipfile.ZipFile(archive, metadata_encoding="utf-8")
    except UnicodeDecodeError:
        return zipfile.ZipFile(archive)


def find(folder: Path) -> Iterator[Upload]:
    """Each file with its authors. An empty folder stands for a file, so that it is reported."""
    listed = gradescope_uploads(folder)
    for entry in visible(folder):
        if entry.name == GRADESCOPE:
            continue
        if entry.name not in listed and encloses(entry):
            yield from find(entry)
            continue
        upload = listed.get(entry.name) or named_upload(entry)
        for path in files(entry) or [entry]:
            yield replace(upload, path=path)


def named_upload(entry: Path) -> Upload:
    """What the name of a student's file or folder says."""
    name = legible(entry.name)
    if found := MOODLE.fullmatch(name):
        student = Student(found["name"], found["id"])
        # Moodle splits the folder's name at underscores, and takes the second part for the ID.
        folder = f"{student.name.replace('_', ' ')}_{student.id}_assignsubmission_file_"
        return Upload(entry, [student], "Moodle", feedback_name=f"{folder}/feedback.html")
    if entry.is_dir():
        return Upload(entry, [Student(name)])
    upload = Upload(entry, [Student(legible(entry.stem))])
    if found := CANVAS.fullmatch(name):
        upload = canvas_upload(entry, Student(found["name"], found["id"]), found)
    if found := ANONYMOUS.fullmatch(name):
        misread = upload.authors
        upload = canvas_upload(entry, Student(found["name"]), found)
        upload.former_authors = misread
    return upload


def canvas_upload(entry: Path, student: Student, found: re.Match[str]) -> Upload:
    upload = Upload(entry, [student], "Canvas", late=bool(found["late"]))
    if found["upload"]:
        # Canvas finds the student by the IDs in the name. It then shows the feedback under the
        # name of the student's own file, so the feedback has to be a notebook too.
        up_to_the_ids = found.string[: found.end("upload")]
        upload.feedback_name = f"{up_to_the_ids}_feedback.ipynb"
    return upload


def gradescope_uploads(folder: Path) -> dict[str, Upload]:
    """The uploads that Gradescope lists for this folder, by the names of their own folders."""
    path = folder / GRADESCOPE
    if not path.is_file():
        return {}
    uploads = {}
    try:
        # This loader keeps every value as text, so an ID keeps its leading zeros.
        for name, record in yaml.load(path.read_bytes(), yaml.BaseLoader).items():
            authors = [
                Student(legible(person[":name"]), person.get(":sid", ""), person.get(":email", ""))
                for person in record[":submitters"]
            ]
            attempt = record.get(":created_at", ""), int(re.sub(r"\D", "", name) or 0)
            authors = authors or [Student(name)]
            uploads[name] = Upload(folder / name, authors, "Gradescope", attempt=attempt)
    except (AttributeError, KeyError, TypeError, yaml.YAMLError) as error:
        raise ValueError(f"Cannot read the students' names in {GRADESCOPE}: {error}") from None
    return uploads


def encloses(entry: Path) -> bool:
    """Whether this is a folder of several students' work, and not one student's own."""
    if not entry.is_dir() or MOODLE.fullmatch(entry.name):
        return False
    inside = files(entry)
    if any(path.name == GRADESCOPE or MOODLE.match(path.name) for path in entry.rglob("*")):
        return True
    uploads = [named_upload(path) for path in inside]
    on_canvas = {upload.authors[0] for upload in uploads if upload.platform == "Canvas"}
    if len(on_canvas) > 1:
        return True
    if any(notebooks(other) for other in visible(entry.parent) if other != entry):
        return False
    # It holds all the notebooks. They are one student's only if they lie side by side under the
    # names that we gave them: splitting a student's work does less harm than sharing a page.
    held = notebooks(entry)
    side_by_side = len({path.parent for path in held}) == 1
    as_named = all(re.fullmatch(r"assignment_\d+", path.stem) for path in held)
    one_student = len(held) <= 1 or (side_by_side and as_named)
    return bool(on_canvas) or not one_student


def visible(folder: Path) -> list[Path]:
    return [path for path in sorted(folder.iterdir()) if not is_hidden(path.name)]


def is_hidden(name: str) -> bool:
    return name.startswith((".", "__MACOSX"))


def files(entry: Path) -> list[Path]:
    """The entry if it is a file, and otherwise the visible files in it, at any depth."""
    if not entry.is_dir():
        return [entry]
    found = [path for path in sorted(entry.rglob("*")) if not path.is_dir()]
    return [path for path in found if not any(map(is_hidden, path.relative_to(entry).parts))]


def notebooks(entry: Path) -> list[Path]:
    return [path for path in files(entry) if ".ipynb" in path.name.lower()]


def legible(text: str) -> str:
    """One spelling for each accent, and a question mark for bytes that are not text."""
    return unicodedata.normalize("NFC", text.encode(errors="replace").decode())
