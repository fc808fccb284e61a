"""Bilateral claims on those whose failed DvD and FoP deliveries made us pay a fee (§4.2)."""

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path

import polars as pl

from failfee.documents.formats import Output
from failfee.documents.saving import save, warn_of_leftovers
from failfee.domain.errors import WrongUsage
from failfee.domain.log import Warnings
from failfee.domain.money import dollars
from failfee.domain.settings import WAIT_SECONDS
from failfee.home.results import amounts
from failfee.home.rules_in_force import RulesInForce, rules_in_force
from failfee.read.sources.files import PathLike
from failfee.review.claims.assessment import (
    Assessment,
    assess,
    warn,
    warn_of_earlier_claims,
    with_earlier_ids,
)
from failfee.review.claims.inputs import fees_paid, read_deliveries
from failfee.review.claims.letters import claim_files, summary_of
from failfee.review.claims.results import Claim, Claims, Unclaimed
from failfee.review.fees.booked import opened
from failfee.review.fees.finding import Paths, as_paths
from failfee.review.fees.rows import totals
from failfee.review.received.from_files import received
from failfee.review.received.from_home import owed_bill
from failfee.review.received.spellings import warn_of_spellings
from failfee.review.register.claims import ClaimsRegister, claims_register, earlier_claims
from failfee.store.output_guard import check_outputs

c = pl.col


def claims(
    incoming: PathLike,
    fees: Paths = (),
    *,
    par: PathLike | None = None,
    whole_tranche: bool = False,
    ledger: str | None = None,
    home: PathLike | None = None,
    rules: PathLike | None = None,
    output: PathLike | None = None,
    format: str | None = None,
    lang: str = "en",
    track: bool = False,
    wait_seconds: int = WAIT_SECONDS,
) -> Claims:
    """Match a table of failed incoming deliveries to the fees that a ledger paid on the same ISIN and day.

    The fees come from daily files, which need `par`, a table of each trade's par; or, given none, from a
    home. A claim is pro rata by par unless `whole_tranche`. `output` is a folder to write the claims to, as
    `csv`, or as `pdf` or `xlsx` letters in the language `lang`. With `track`, the claims are recorded in the
    home's register, and what earlier ones hold is left out.
    """
    paths, warnings, target = as_paths(fees), Warnings(), Output.in_folder(output, format, lang)
    if par and not paths:
        raise WrongUsage("--par goes with --fees; a home knows each trade's par")
    in_force = rules_in_force(rules, home, wait_seconds=wait_seconds)
    deliveries = read_deliveries(Path(incoming), in_force.settings)
    if paths:
        bill = received(paths, ledger, None, in_force, warnings, prefer="daily", adjustments_alone=True)
    else:
        spans = deliveries.select("business_date", "last").unique().rows()
        with opened(home, wait_seconds) as booked:
            bill = owed_bill(booked, ledger or in_force.rules.own_cuid, spans)
    paid = fees_paid(bill, deliveries, par, in_force.settings, warnings)
    warn_of_spellings(deliveries["counterparty"], "counterparty", warnings)
    # A tracked run holds the register throughout, and records nothing if its files cannot be written.
    with claims_register(home, wait_seconds) if track else nullcontext() as register:
        earlier = register.lines(bill.ledger) if register else earlier_claims(home, bill.ledger, wait_seconds)
        deducted = earlier if track else earlier.clear()
        assessed = assess(bill, deliveries, paid, deducted, whole_tranche=whole_tranche)
        warn(assessed, warnings)
        warn_of_earlier_claims(assessed, earlier, warnings, tracked=track)
        assessed = _recorded(assessed, register) if register else with_earlier_ids(assessed, earlier)
        files = _write(target, assessed, in_force, [incoming, par], home, warnings) if target else []
    return _result(assessed, files, warnings)


def _recorded(assessed: Assessment, register: ClaimsRegister) -> Assessment:
    """Record the claims, and give each line its claim's ID. Indicative lines claim nothing."""
    lines = [assessed.lines.filter(~c.exchanged), register.add(assessed.bill.ledger, assessed.claimed)]
    return replace(assessed, lines=pl.concat(lines).sort("fee", maintain_order=True))


def _write(
    output: Output,
    assessed: Assessment,
    in_force: RulesInForce,
    inputs: Sequence[PathLike | None],
    home: PathLike | None,
    warnings: Warnings,
) -> list[Path]:
    letters, lists = claim_files(output, assessed, in_force.rules, warnings)
    check_outputs([*letters, *lists], [*inputs, *assessed.bill.files, in_force.path], home=home)
    if assessed.repeated.height and not letters:
        # A tracked run that is repeated leaves the files of the first run as they are.
        lists = {path: content for path, content in lists.items() if not path.exists()}
    else:
        warn_of_leftovers(output.path("claim_*"), letters, warnings)
    save(letters, warnings, keep_earlier=True)
    save(lists, warnings)
    return sorted([*letters, *lists])


def _result(assessed: Assessment, files: list[Path], warnings: Warnings) -> Claims:
    def listed(lines: pl.DataFrame) -> list[Claim]:
        rows = summary_of(lines).iter_rows()
        return [
            Claim(party, currency, count, dollars(cents), key) for party, currency, count, cents, key in rows
        ]

    return Claims(
        ledger=assessed.bill.ledger,
        basis="whole_tranche" if assessed.whole_tranche else "pro_rata",
        claims=listed(assessed.claimed),
        unclaimed=[Unclaimed(*row) for row in assessed.unclaimed().iter_rows()],
        paid=amounts(totals(assessed.paid.filter(c.exchanged), "paid_cents")),
        claimed=amounts(totals(assessed.claimed, "claim_cents")),
        files=files,
        notes=warnings.as_list(),
        indicative=listed(assessed.lines.filter(~c.exchanged)),
        missing_days=assessed.missing_days(),
    )
