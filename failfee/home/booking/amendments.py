"""Correcting single trades in booked days, without a new extract."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from typing import Any

from failfee.domain.errors import InputRefused, Problem, WrongUsage
from failfee.domain.log import Warnings
from failfee.domain.settings import ReadSettings
from failfee.domain.trades import describe_reuse, distinct_trades
from failfee.home.booking.amendment_input import Request, requests_for_trade, requests_in_file, typed_values
from failfee.home.booking.archived import trades_with_ids
from failfee.home.booking.correction import Correction, correcting
from failfee.home.booking.days import revise_amended_days
from failfee.home.booking.edits import Cells, appearance, cells_of, stored_edits, toronto_day
from failfee.home.results import DayChange, RunResult
from failfee.read import read_settings
from failfee.store.home import WAIT_SECONDS, PathLike
from failfee.store.store import Store

_Rows = dict[str, dict[date, tuple[Cells, Cells]]]
"""Transaction ID -> day -> the row as the extract has it, and as it stands after earlier amendments."""
_Amendments = dict[date, dict[str, dict[str, Any]]]
"""Day -> transaction ID -> the cells as the extract has them (`was`), and as they should be (`now`)."""


def amend(
    transaction_id: str | None = None,
    values: Mapping[str, object] | None = None,
    *,
    file: PathLike | None = None,
    reason: str | None = None,
    business_date: date | None = None,
    home: PathLike | None = None,
    dry_run: bool = False,
    wait_seconds: int = WAIT_SECONDS,
) -> RunResult:
    """Set columns of one trade, as in `amend("T1", {"net_amount": "990.00"})`, or of the trades in a `file`.

    It applies to every booked day of the trade, unless `business_date` names one. A trade that is amended
    to have settled is not charged on any later day. If one amendment is refused, none is made.
    """
    if (transaction_id is None) == (file is None) or bool(values) == (file is not None):
        raise WrongUsage("give a transaction ID and --set COLUMN=VALUE, or else --file FILE")
    requests = requests_for_trade(transaction_id or "", values or {}, business_date)
    with correcting(home, reason, dry_run, wait_seconds) as correction:
        settings = read_settings(correction.reference.rules)
        if file is not None:
            requests = requests_in_file(file, business_date, settings, correction.warnings)
        amendments = _amendments(correction.store, requests, settings, correction.warnings)
        try:
            changes = _book(correction, amendments)
        except _NothingChanged:
            correction.warnings.add("the booked days already stand as asked; nothing changed")
            changes = []
        return correction.publish(changes)


class _NothingChanged(Exception):
    """Rolls back an amendment that has no effect."""


def _book(correction: Correction, amendments: _Amendments) -> list[DayChange]:
    store, days = correction.store, sorted(amendments)
    edits_before = _edit_documents(store)
    with store.transaction():
        document = store.attach({str(day): amendments[day] for day in days})
        store.append("amendment", {"days": days, "documents": [document]}, correction.reason)
        changes = revise_amended_days(
            store, correction.reference, days[0], correction.reason, correction.warnings
        )
        if _edit_documents(store) == edits_before:
            raise _NothingChanged
    return changes


def _edit_documents(store: Store) -> list[str | None]:
    return [revision.amended for revision in store.history.days().values()]


def _amendments(
    store: Store, requests: Sequence[Request], settings: ReadSettings, warnings: Warnings
) -> _Amendments:
    rows, booked = _find_rows(store, requests), list(store.history.days())
    _refuse([problem for request in requests for problem in _trade_problems(request, rows, booked)])
    cells = [(r, day) for r in requests for day in rows[r.transaction_id] if r.day in (None, day)]
    amendments: _Amendments = {}
    problems = []
    for (request, day), value in zip(cells, typed_values(cells, settings), strict=True):
        amendment = amendments.setdefault(day, {}).setdefault(request.transaction_id, {"was": {}, "now": {}})
        name, (extract_row, _) = request.column.field, rows[request.transaction_id][day]
        now = cells_of({name: value})[name]
        if amendment["now"].setdefault(name, now) != now:
            problems.append(
                request.problem(f"is the second value given for {request.transaction_id}; keep one")
            )
        amendment["was"][name] = extract_row[name]
        if request.reason:
            amendment["reason"] = request.reason
    for request, day in cells:
        now = amendments[day][request.transaction_id]["now"]
        row = rows[request.transaction_id][day][1] | now
        problems += (request.problem(fault) for fault in _faults(request, day, row, now))
        if request.column.name == "settled_at" and row["settled_at"]:
            warnings.extend(_settlement_warnings(request, toronto_day(row["settled_at"]), booked))
    _refuse(problems)
    return amendments


def _faults(request: Request, day: date, row: Cells, now: Cells) -> Iterator[str]:
    """Yield what is wrong with a value, given the cells that are set and the row that they make."""
    column = request.column.name
    settled_on = toronto_day(now["settled_at"]) if now.get("settled_at") else None
    if column in ("par", "settled_par") and row["settled_par_cents"] > row["par_cents"]:
        yield f"would make settled_par more than par on {day}; amend both"
    if column == "settled_at" and settled_on and settled_on < date.fromisoformat(row["trade_date"]):
        yield f"is before the trade date, {row['trade_date']}; check the date"
    is_partial = 0 < row["settled_par_cents"] < row["par_cents"]
    if column == "settled_par" and is_partial and settled_on not in (None, day):
        yield (
            f"is a part that came on {settled_on}, so it belongs to that day's row alone;"
            " give that date, and amend the par and net_amount of any later day"
        )


def _settlement_warnings(request: Request, settled_on: date, booked: list[date]) -> Iterator[str]:
    subject = f"{request.transaction_id}: it is amended to have settled on {settled_on}"
    if settled_on > booked[-1]:
        yield f"{subject}, which is after the last booked day. It is charged until then"
    elif request.day and any(settled_on <= day < request.day for day in booked):
        yield f"{subject}, but the days before {request.day} are left as booked; give no date to amend those"


def _find_rows(store: Store, requests: Sequence[Request]) -> _Rows:
    history = store.history
    rows: _Rows = {request.transaction_id: {} for request in requests}
    for day, revision in history.days().items():
        wanted = {request.transaction_id for request in requests if request.day in (None, day)}
        found = trades_with_ids(store, history.input("trades", day), wanted)
        edits = stored_edits(store, revision) if found.height else {}
        for row in map(cells_of, found.iter_rows(named=True)):
            edit = edits.get(row["transaction_id"])
            rows[row["transaction_id"]][day] = row, row | (edit.now if edit else {})
    return rows


def _trade_problems(request: Request, rows: _Rows, booked: list[date]) -> Iterator[Problem]:
    trade_id, found = request.transaction_id, rows[request.transaction_id]
    if request.day and request.day not in booked:
        yield request.trade_problem(f"{request.day} is not booked; `failfee status` shows what is")
    elif not found or (request.day and request.day not in found):
        where = f"the extract of {request.day}" if request.day else "any booked extract"
        yield request.trade_problem(f"{trade_id!r} is not in {where}; check the ID and the date")
    elif not request.day:
        trades = distinct_trades((appearance(day, *row) for day, row in found.items()), booked)
        if len(trades) > 1:
            yield request.trade_problem(f"{describe_reuse(trade_id, trades)}. Give the date that is meant")


def _refuse(problems: list[Problem]) -> None:
    if problems:
        raise InputRefused(dict.fromkeys(problems))
