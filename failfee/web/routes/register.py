"""The register: its breaks and claims, changing them, and the workbook to fill in."""

from pathlib import Path
from typing import Any

from flask import Blueprint, abort, render_template, request, url_for
from flask.typing import ResponseReturnValue

import failfee
from failfee.domain.disk import write_file
from failfee.review.register import claims
from failfee.review.register.breaks import rows_of_break
from failfee.review.register.model import STATUSES
from failfee.web.jobs import Job
from failfee.web.listing import IndexedBreaks, Listing
from failfee.web.uploads import safe_name
from failfee.web.wording import wording
from failfee.web.workspace import Workspace, workspace

pages = Blueprint("register", __name__, url_prefix="/register")


def _registered(state: Workspace) -> IndexedBreaks:
    """Return every break of the register. It is read again only when the store may have changed."""
    if not state.has_store:
        return IndexedBreaks([])
    return state.cached("breaks", lambda: IndexedBreaks(failfee.breaks(all=True, **state.at_home).breaks))


def unresolved() -> Listing:
    """Return the breaks that are open or queried, oldest first."""
    return Listing(_registered(workspace()), {"status": "unresolved"})


def _listing() -> Listing:
    return Listing(_registered(workspace()), {"status": "unresolved", **request.args})


@pages.get("")
def listing() -> ResponseReturnValue:
    state = workspace()
    made = state.cached("claims", lambda: failfee.tracked_claims(**state.at_home)) if state.has_store else []
    lists = {"listing": _listing(), "unresolved": unresolved(), "claims": made}
    return render_template("register.html", statuses=STATUSES, claim_statuses=claims.STATUSES, **lists)


@pages.get("/<key>")
def one_break(key: str) -> ResponseReturnValue:
    found = _registered(workspace()).with_id(key) or abort(404)
    rows = rows_of_break(key, **workspace().at_home)
    return render_template("break.html", found=found, rows=rows, check=None, statuses=STATUSES)


@pages.post("/update")
def update() -> ResponseReturnValue:
    """Change the ticked breaks, or all that pass the address's filters. A blank field changes nothing."""
    state, form, shown = workspace(), request.form, _listing()
    ids = shown.ids if "everything" in form else form.getlist("id")
    stale = "everything" in form and form.get("listed") != shown.digest
    owner = form.get("owner", "").strip() or None
    if "shown_owner" in form:  # one break's own page shows its owner, who can be taken off
        owner = None if (owner or "") == form["shown_owner"] else owner or ""
    changes: dict[str, Any] = {
        "status": form.get("status") or None,
        "owner": owner,
        "note": form.get("note", "").strip() or None,
    }

    def work(job: Job) -> None:
        if stale:
            job.say("list_changed", level="error")
        elif not ids or all(value is None for value in changes.values()):
            job.say("nothing_chosen" if ids else "none_ticked", level="error")
        else:
            job.step("doing_update")
            job.say("updated", n=len(failfee.update_breaks(ids, **changes, **state.at_home).breaks))
            _registered(state)  # A long register is read again here, where there is progress to see.

    if "shown_owner" in form and ids:
        return state.start(work, url_for("register.one_break", key=ids[0]))
    return state.start(work, url_for("register.listing") + shown.link(page=shown.page))


@pages.post("/workbook")
def workbook() -> ResponseReturnValue:
    state, lang, everything = workspace(), wording().code, "all" in request.form

    def write(folder: Path) -> list[str]:
        return failfee.breaks(all=everything, output=folder / "breaks.xlsx", lang=lang, **state.at_home).notes

    back_to = url_for("documents.choices" if "from_documents" in request.form else "register.listing")
    return state.start_download("breaks", write, back_to)


@pages.post("/import")
def import_workbook() -> ResponseReturnValue:
    state, file = workspace(), request.files.get("files")
    if not file or not file.filename:
        abort(400)
    # The same name gets the same path, so that a workbook does not conflict with its own earlier import.
    path = state.uploads.folder / "new" / safe_name(file.filename)
    write_file(path, file.stream.read())

    def work(job: Job) -> None:
        try:
            result = failfee.import_breaks(path, **state.at_home)
        finally:
            path.unlink()
        job.say("updated", result.notes, n=len(result.updated))
        if result.conflicts:
            job.say("conflicts", list(map(str, result.conflicts)), level="error", n=len(result.conflicts))

    return state.start(work, url_for("register.listing"))


@pages.post("/claims/<key>")
def mark_claim(key: str) -> ResponseReturnValue:
    state, status, note = workspace(), request.form.get("status"), request.form.get("note")

    def work(job: Job) -> None:
        failfee.tracked_claims(key, status=status, note=note, **state.at_home)
        job.say("claim_marked", id=key)

    return state.start(work, url_for("register.listing"))
