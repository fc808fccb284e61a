"""The parts that the layouts share."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from decimal import Decimal

from failfee.documents.language import Language
from failfee.documents.model import Cell, Document, Heading, Table, Total
from failfee.domain.money import dollars


def document(
    language: Language,
    title: str,
    heading: Heading,
    *,
    unnamed: tuple[str, str] = ("the_participant", "the_recipient"),
    reference: str | None = None,
    alerts: Sequence[str] = (),
    opening: Sequence[str] = (),
    totals: Sequence[Total] = (),
    tables: Sequence[Table] = (),
    notes: Sequence[str] = (),
    is_letter: bool = False,
) -> Document:
    """Make a document. `title` is a key of the words, and so is what an `unnamed` party is called."""
    sender, recipient = (capitalized(language.say(key)) for key in unnamed)
    return Document(
        language,
        language.say(title),
        heading.sender.in_full(sender),
        heading.recipient.in_full(recipient),
        heading.period(language),
        heading.issued,
        reference,
        [*heading.alerts(language), *alerts],
        opening,
        totals,
        [table for table in tables if table.rows],
        notes,
        is_letter,
    )


def table(
    language: Language,
    title: str,
    rows: Sequence[Mapping[str, Cell]],
    *,
    summed: Collection[str] = (),
    lead: str | None = None,
    sheet: str | None = None,
    names: Mapping[str, str] | None = None,
) -> Table:
    """Make a table whose title, lead, sheet and columns are keys of the words.

    A column in which nothing is known is left out. The `summed` columns get a total for each currency.
    `names` fill the blanks in the headings.
    """
    keys = [key for key in (rows[0] if rows else ()) if any(row[key] is not None for row in rows)]
    sums: dict[Cell, dict[str, Cell]] = {}
    for row in rows if summed else ():
        line = sums.setdefault(row["currency"], {keys[0]: language.say("total"), "currency": row["currency"]})
        for key in summed:
            if isinstance(cell := row.get(key), Decimal):
                line[key] = cell + earlier if isinstance(earlier := line.get(key), Decimal) else cell
    return Table(
        language.say(title),
        [language.say(key, **(names or {})) for key in keys],
        [[row[key] for key in keys] for row in rows],
        [[sums[currency].get(key) for key in keys] for currency in sorted(filter(None, sums), key=str)],
        lead and language.say(lead),
        sheet and language.say(sheet),
    )


def by_currency(amounts: Iterable[tuple[str | None, int]]) -> dict[str, int]:
    """Add up cents for each currency, in the order of the currencies."""
    sums: Counter[str] = Counter()
    for currency, cents in amounts:
        if currency:
            sums[currency] += cents
    return dict(sorted(sums.items()))


def amount(cents: int | None) -> Decimal | None:
    return None if cents is None else dollars(cents)


def worded(language: Language, prefix: str, code: str) -> str:
    """Return the words for a code, such as a kind of break, or the code itself if there are none."""
    key = f"{prefix}_{code}"
    return language.say(key) if language.knows(key) else capitalized(code.replace("_", " "))


def capitalized(text: str) -> str:
    return text[:1].upper() + text[1:]
