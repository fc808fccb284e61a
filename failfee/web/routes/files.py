"""Dropping files, seeing how each was read, and correcting its columns."""

from collections import Counter
from collections.abc import Mapping

from flask import Blueprint, abort, render_template, request, url_for
from flask.typing import ResponseReturnValue

from failfee.domain.settings import SavedMapping
from failfee.read.check import CheckedFile
from failfee.read.layouts.registry import all_kinds, mappable_columns
from failfee.rules.mappings import load_mappings, save_mapping
from failfee.web.checks import Options
from failfee.web.demo import load_samples
from failfee.web.jobs import Job
from failfee.web.uploads import COMPARED, KINDS, OWN_RECORDS, Upload
from failfee.web.workspace import workspace

pages = Blueprint("files", __name__, url_prefix="/files")

IGNORED = "-"
"""The choice for a header that must not be read. A blank choice leaves the header to the reader."""


@pages.post("")
def add() -> ResponseReturnValue:
    state, role = workspace(), _role() if "role" in request.form else None
    for file in request.files.getlist("files"):
        if file.filename:
            state.uploads.add(file.filename, file.stream, role)
    return state.start(state.run_checks, _page_of(role))


@pages.post("/samples")
def add_samples() -> ResponseReturnValue:
    if not (state := workspace()).demo:
        abort(404)
    return state.start(lambda job: load_samples(state, job), url_for("results.overview"))


@pages.post("/clear")
def clear() -> ResponseReturnValue:
    state = workspace()
    for upload in list(state.uploads.all.values()):
        state.uploads.remove(upload)
    state.options = Options()
    return state.start(state.run_checks, url_for("results.overview"))


@pages.get("/<int:number>")
def reading(number: int) -> ResponseReturnValue:
    upload = _upload(number)
    saved = {mapping.headers: mapping for mapping in load_mappings(workspace().home.mappings_file)}
    helpers = {"columns_of": _columns_of, "choices_of": _choices_of, "back": _page_of(upload.role)}
    return render_template("file.html", upload=upload, roles=KINDS, saved=saved, ignored=IGNORED, **helpers)


@pages.post("/<int:number>/remove")
def remove(number: int) -> ResponseReturnValue:
    state = workspace()
    state.uploads.remove(_upload(number))
    return state.start(state.run_checks, url_for("results.overview"))


@pages.post("/<int:number>/role")
def set_role(number: int) -> ResponseReturnValue:
    state, upload = workspace(), _upload(number)
    upload.role, upload.reading = _role(), None
    return state.start(state.run_checks, url_for("files.reading", number=number))


@pages.post("/<int:number>/columns/<int:place>")
def map_columns(number: int, place: int) -> ResponseReturnValue:
    """Save which of our columns each header is, for every table with these headers, or forget that."""
    state, upload = workspace(), _upload(number)
    if not upload.reading or place >= len(upload.reading.files):
        abort(404)
    table, forget, overview = upload.reading.files[place], "forget" in request.form, _page_of(upload.role)
    chosen = {} if forget else _chosen(table, request.form)
    uses = Counter(ours for ours in chosen.values() if ours != IGNORED)
    columns = {ours: header for header, ours in chosen.items() if ours != IGNORED}
    ignored = tuple(header for header, ours in chosen.items() if ours == IGNORED)

    def save(job: Job) -> None:
        if twice := [ours for ours, count in uses.items() if count > 1]:
            job.say("mapped_twice", level="error", column=twice[0])
            return
        save_mapping(state.home.mappings_file, SavedMapping(table.headers, columns, ignored))
        for each in state.uploads.all.values():
            each.reading = None
        state.run_checks(job)
        job.say("mapping_forgotten" if forget else "mapping_saved")
        if not forget and upload.reading and not upload.reading.problems:
            job.back_to = overview

    return state.start(save, url_for("files.reading", number=number))


def _chosen(table: CheckedFile, form: Mapping[str, str]) -> dict[str, str]:
    """Return what the form says each header is, leaving out those about which it says nothing."""
    chosen = {header: form.get(f"column-{place}", "") for place, header in enumerate(table.headers) if header}
    if not set(chosen.values()) <= {"", IGNORED, *_columns_of(table)}:
        abort(400)
    return {header: ours for header, ours in chosen.items() if ours}


def _choices_of(table: CheckedFile, saved: SavedMapping | None) -> dict[str, str]:
    """Return what each header is read as. A saved choice shows even while the table is still refused."""
    columns = {**table.columns, **(saved.columns if saved else {})}
    ignored = dict.fromkeys(saved.ignore_columns if saved else (), IGNORED)
    return {header: ours for ours, header in columns.items()} | ignored


def _columns_of(table: CheckedFile) -> dict[str, bool]:
    """Return the columns that a header can be, and whether every kind that the table may be requires it.

    Books can be taken for a blotter, and the reverse, so either is offered the columns of both.
    """
    kinds = list(table.mappable.values())
    names = [name for columns in kinds for name in columns]
    if table.kind in OWN_RECORDS:
        own = (kind for kind in all_kinds() if kind.name in OWN_RECORDS)
        names += [column.name for kind in own for column in mappable_columns(kind)]
    return {name: all(columns.get(name) for columns in kinds) for name in names}


def _upload(number: int) -> Upload:
    return workspace().uploads.all.get(number) or abort(404)


def _role() -> str:
    role = request.form.get("role", "")
    return role if role in KINDS else abort(400)


def _page_of(role: str | None) -> str:
    return url_for("results.overview" if role in (None, *COMPARED) else "documents.choices")
