"""What each `summary.json` says.

A summary is written again from the store whenever it is lost, and must come out byte for byte. So the keys
of each stored format are spelt out here, and none is taken from a type that may grow.
"""

import json
from collections.abc import Mapping

from failfee.domain.figures import Figures
from failfee.domain.money import bps_to_pct
from failfee.home.output.resend import day_resend, month_resend
from failfee.home.reference import stored_packaged, stored_rules
from failfee.home.results import amounts, pct
from failfee.rules.terms import Terms
from failfee.store.formats import RULE_KEYS
from failfee.store.records import Entry, MonthRevision, Revision
from failfee.store.store import Store

Facts = dict[str, object]


def summary_file(facts: Facts, entry: Entry, manifest: Mapping[str, str]) -> bytes:
    summary = {
        **facts,
        "recorded_at": entry.recorded_at,
        "recorded_by": entry.recorded_by,
        "reason": entry.reason,
        "program": entry.program,
        "chain_head": entry.hash,
        "files": manifest,
    }
    return (json.dumps(summary, indent=2, default=str) + "\n").encode()


def day_facts(store: Store, revision: Revision) -> Facts:
    terms, figures = stored_rules(store, revision.rules).on(revision.day), revision.figures
    facts: Facts = {
        "business_date": revision.day,
        **(_figures(figures, terms) if figures else {}),
        "revision": revision.number,
        "cause": revision.cause,
        "warnings": revision.warnings,
        "inputs": inputs_of(store, revision),
        "rules": {key: getattr(terms, key) for key in RULE_KEYS[revision.format]},
    }
    if revision.format == 1:
        return facts
    packaged = stored_packaged(store, revision)
    return facts | {
        "one_firm": figures.own_rate_of if figures else None,
        "calculation": revision.calculation,
        "packaged": {"sha256": packaged.digest, "target_rates_through": packaged.targets_through},
        "amended": sorted(json.loads(store.document(revision.amended))) if revision.amended else [],
        **_files_to_send(*day_resend(store, revision)),
    }


def changes_facts(store: Store, before: Revision | None, revision: Revision) -> Facts:
    facts: Facts = {"business_date": revision.day, "revision": revision.number, "cause": revision.cause}
    for when, figures in (("before", before.figures if before else None), ("after", revision.figures)):
        facts[f"fail_rate_pct_{when}"] = pct(figures.reading.fail_rate) if figures else None
        facts[f"fees_{when}"] = amounts(figures.fees_cents if figures else {})
    return facts if revision.format == 1 else facts | _files_to_send(*day_resend(store, revision))


def month_facts(store: Store, revision: MonthRevision) -> Facts:
    days = [store.history.revision_at[seq] for seq in revision.days]
    facts: Facts = {
        "month": revision.month,
        "revision": revision.number,
        "complete": revision.complete,
        "stages": sorted({day.figures.stage for day in days if day.figures}),
        "fees": amounts(fees_of(days)),
        "day_revisions": {str(day.day): day.number for day in days},
    }
    return facts if revision.format == 1 else facts | _files_to_send(*month_resend(store, revision))


def fees_of(revisions: list[Revision]) -> dict[str, int]:
    """Return what some days billed, in cents by currency."""
    cents: dict[str, int] = {}
    for figures in (revision.figures for revision in revisions if revision.figures):
        for currency, amount in figures.fees_cents.items():
            cents[currency] = cents.get(currency, 0) + amount
    return cents


def inputs_of(store: Store, revision: Revision) -> list[dict[str, object]]:
    inputs = (store.history.inputs[seq] for seq in (revision.trades, revision.positions) if seq)
    return [
        {"kind": given.kind, "file": source.name, "sha256": source.sha256, "rows": source.rows}
        for given in inputs
        for source in given.sources
    ]


def _figures(figures: Figures, terms: Terms) -> Facts:
    reading = figures.reading
    return {
        "stage": figures.stage,
        "rows": figures.rows,
        "outcomes": dict(figures.outcomes),
        "fees": amounts(figures.fees_cents),
        "fee_rate_bps": figures.fee_rate_bps,
        "days": figures.days,
        "fail_rate_pct": pct(reading.fail_rate),
        "fail_rate_published": reading.published,
        "moving_average_pct": pct(reading.average),
        "warning_pct": bps_to_pct(terms.warning_bps),
        "activation_pct": bps_to_pct(terms.activation_bps),
        "level": reading.level,
        "target_pct": None if reading.target_bps is None else bps_to_pct(reading.target_bps),
        "dynamic": reading.dynamic,
    }


def _files_to_send(resend: list[str], removed: list[str]) -> Facts:
    return {"resend": resend, "removed": removed}
