"""Choosing what `breaks --output` writes, and saving it."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import polars as pl

from failfee.documents.formats import DOCUMENT_FORMATS, FORMATS, choose_format
from failfee.documents.saving import save
from failfee.publish.text import plain_csv
from failfee.review.breaks.model import BREAKS
from failfee.review.register.files.queries import Queries
from failfee.review.register.files.workbook import workbook
from failfee.review.register.listing import RegisteredBreak
from failfee.review.register.state import Register
from failfee.store.home import PathLike
from failfee.store.output_guard import check_outputs


def write_breaks(
    output: Path,
    format: str | None,
    listed: Sequence[RegisteredBreak],
    queries: Queries,
    *,
    query: bool,
    rules_file: PathLike | None,
) -> list[Path]:
    """Write one file or, given a folder, a query for each party. A PDF is always a query."""
    register = queries.register
    is_folder = (query or format == "pdf") and (output.is_dir() or not output.suffix)
    allowed = DOCUMENT_FORMATS if query else FORMATS
    format = choose_format(format, None if is_folder else output, allowed, default="pdf")
    is_query = query or format == "pdf"
    if is_folder:
        files = queries.for_each_party(listed, output, format)
    elif is_query:
        files = {output: queries.one(listed, format)}
    elif format == "xlsx":
        files = {output: workbook(listed, register, queries.lang)}
    else:
        files = {output: _table(listed, register)}
    check_outputs(files, [rules_file], home=register.store.home.root)
    save(files, queries.warnings, keep_earlier=is_query)
    return list(files)


def _table(listed: Sequence[RegisteredBreak], register: Register) -> bytes:
    rows = [
        {"id": each.id, "status": each.status, "age_days": each.age_days, "owner": each.owner}
        | {"notes": "\n".join(each.notes), "month": each.month, **register.breaks[each.id].facts}
        for each in listed
    ]
    schema: dict[str, Any] = dict.fromkeys(("id", "status", "age_days", "owner", "notes"), pl.String)
    schema |= {"age_days": pl.Int64, "month": pl.String, **BREAKS, "business_date": pl.String}
    return plain_csv(pl.DataFrame(rows, schema))
