"""Downloading queries, statements, claim letters, invoices and the journal."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from flask import Blueprint, abort, render_template, request, url_for
from flask.typing import ResponseReturnValue

import failfee
from failfee.documents.formats import FORMATS
from failfee.web.routes.nightly import home_status
from failfee.web.routes.register import unresolved
from failfee.web.wording import wording
from failfee.web.workspace import Workspace, workspace

pages = Blueprint("documents", __name__, url_prefix="/documents")


@dataclass(frozen=True)
class _Request:
    """What a form asked for. Each method writes one kind of document into a folder, and returns its notes."""

    workspace: Workspace
    form: dict[str, str]

    def query(self, folder: Path) -> list[str]:
        narrowed = self._given("counterparty", "ledger", "format", "lang")
        return failfee.breaks(query=True, output=folder, **narrowed).notes

    def statements(self, folder: Path) -> list[str]:
        options = self._given("ledger", "month", "format", "lang")
        return failfee.passthrough(self._fees, clients=self._table("clients"), output=folder, **options).notes

    def letters(self, folder: Path) -> list[str]:
        options = self._given("ledger", "format", "lang")
        deliveries, par = self._table("deliveries") or "", self._table("par") if self._fees else None
        result = failfee.claims(
            deliveries, self._fees, par=par, output=folder, track="track" in self.form, **options
        )
        return [
            *result.notes,
            *(f"line {each.line} is not claimed: {each.reason}" for each in result.unclaimed),
        ]

    def journal(self, folder: Path) -> list[str]:
        options = self._given("ledger", "month", "lang")
        return failfee.journal(self._fees, output=folder / f"journal.{self.form['format']}", **options).notes

    def invoices(self, folder: Path) -> list[str]:
        return failfee.invoice(output=folder, **self._given("month", "ledger", "format", "lang")).notes

    @property
    def _fees(self) -> list[Path]:
        return self.workspace.uploads.paths("theirs")

    def _table(self, role: str) -> Path | None:
        return next(iter(self.workspace.uploads.paths(role)), None)

    def _given(self, *names: str) -> dict[str, Any]:
        return {
            name: self.form[name].strip() for name in names if self.form.get(name)
        } | self.workspace.at_home


_WRITERS: dict[str, Callable[[_Request, Path], list[str]]] = {
    "query": _Request.query,
    "statements": _Request.statements,
    "letters": _Request.letters,
    "journal": _Request.journal,
    "invoices": _Request.invoices,
}


@pages.get("")
def choices() -> ResponseReturnValue:
    return render_template("documents.html", unresolved=unresolved(), status=home_status())


@pages.post("/<name>")
def write(name: str) -> ResponseReturnValue:
    state, asked = workspace(), _Request(workspace(), {"lang": wording().code, **request.form})
    if name not in _WRITERS or (name == "letters" and not state.uploads.of("deliveries")):
        abort(404)
    if asked.form.get("format") not in FORMATS or (name == "invoices" and not asked.form.get("month")):
        abort(400)
    return state.start_download(name, partial(_WRITERS[name], asked), url_for("documents.choices"))
