"""Decides which header feeds which column of one kind of table."""

from collections.abc import Callable, Iterable, Sequence

from failfee.read.layouts.columns import Column
from failfee.read.layouts.names import Words, usual_names, words_of
from failfee.read.table.header.sample import Sample, has_date, has_time
from failfee.read.values.amounts import Amount
from failfee.read.values.spelling import folded
from failfee.read.values.times import Timestamp
from failfee.read.values.zones import without_zone

CURRENCY_WORDS = frozenset({"cad", "usd"})


def words_for(column: Column, header: str) -> Words:
    """Return a header's words, less the time zone of a time and the currency of an amount."""
    if isinstance(column.type, Timestamp):
        return words_of(without_zone(header))
    return words_of(header) - CURRENCY_WORDS if isinstance(column.type, Amount) else words_of(header)


class Matching:
    """Gives each header to the column with the strongest claim to it.

    The user's mapping comes first, then our name, our aliases, the usual names, and last the weak ones.
    """

    def __init__(
        self, sample: Sample, places: Iterable[int], columns: Sequence[Column], needed: Sequence[str]
    ) -> None:
        self._sample = sample
        self._needed = needed
        self._free = {place: sample.labels[place] for place in places if sample.labels[place]}
        self._spellings = {place: folded(label) or label for place, label in self._free.items()}
        self.places: dict[str, list[int]] = {}
        """Each column that was found -> its positions, of which there should be one."""
        self.date_places: dict[str, int] = {}
        """Each timestamp that is in two columns -> the position of its date."""
        self._claim(columns, lambda column: self._spelled(sample.mapped_headers(column)))
        self._claim([c for c in columns if c.name in needed], lambda column: self._spelled([column.name]))
        for place in self._spelled(sample.settings.ignore_columns):
            del self._free[place]
        self._claim(columns, lambda column: self._spelled([column.name]))
        self._claim(columns, lambda column: self._spelled(column.aliases))
        self.plain = set(self.places)
        """The columns that were found by a header that we or the user declared."""
        self._claim(columns, self._by_usual_name)
        self.named = set(self.places)
        """Those, and the ones that were found by a name that can mean nothing else."""
        self._claim(columns, self._by_weak_name)
        for column in columns:
            if isinstance(column.type, Timestamp) and column.name in self.places:
                self._pair_date_and_time(column, column.type)
        if self._is_a_deadline(columns):
            del self.places["settled_at"]
            self.date_places.pop("settled_at", None)

    def _claim(self, columns: Iterable[Column], find: Callable[[Column], list[int]]) -> None:
        for column in columns:
            if self._free and column.name not in self.places and (found := find(column)):
                self.places[column.name] = found
                for place in found:
                    del self._free[place]

    def _spelled(self, headers: Iterable[str]) -> list[int]:
        wanted = {folded(header) or header for header in headers}
        return [place for place in self._free if self._spellings[place] in wanted]

    def _worded(self, column: Column, names: Sequence[Words]) -> list[int]:
        """Find the headers with one of those names. Both halves of a bilingual one must name the column."""
        usual, found = usual_names(column), []
        for place in self._free:
            halves = [words_for(column, half) for half in self._sample.wordings[place]]
            agree = len(halves) > 1 and all(half in (*usual.names, *usual.weak) for half in halves)
            if Words().union(*halves) in names or (agree and any(half in names for half in halves)):
                found.append(place)
        return found

    def _by_usual_name(self, column: Column) -> list[int]:
        found = self._worded(column, usual_names(column).names)
        fitting = [place for place in found if self._sample.could_hold(column, place)]
        return fitting or (found if column.name in self._needed else [])

    def _by_weak_name(self, column: Column) -> list[int]:
        """Find a column by a name that may mean something else, unless the user has mapped another."""
        weak = () if self._sample.mapped_headers(column) else usual_names(column).weak
        for vague in column.vague:
            if found := self._spelled([vague]):
                return found
        blank = []
        for place in (place for words in weak for place in self._worded(column, [words])):
            # Only a row with enough of the needed headers is worth a pass over the whole table.
            further = not column.required and len(self.places) >= len(self._needed)
            texts = self._sample.texts(place) or self._sample.texts(place, whole_table=further)
            if any(self._sample.fitting(column, texts)):
                return [place]
            if not texts:
                blank.append(place)
        return blank[:1]

    def _pair_date_and_time(self, column: Column, cell_type: Timestamp) -> None:
        found, usual = self.places[column.name], usual_names(column)
        halves = self._worded(column, (*usual.names, *usual.dates, *usual.weak_dates))
        if len(found) == 1 and column.name in self.plain and not halves:
            return
        dates = [place for place in found if self._holds_dates(place)]
        times = [place for place in found if place not in dates] or self._worded(column, usual.names)
        if len(times) != 1 or any(map(has_date, self._sample.texts(times[0]))):
            return
        if not dates:
            weak = (p for p in self._worded(column, usual.weak_dates) if self._goes_with(p, times[0]))
            dates = [p for p in self._worded(column, usual.dates) or weak if self._holds_dates(p)]
        if len(dates) == 1 and max(*dates, *times) < len(self._sample.names):
            self.places[column.name], self.date_places[column.name] = times, dates[0]
            for place in (*dates, *times):
                self._free.pop(place, None)
        elif not (cell_type.on or column.name in self.plain):  # A time alone says too little.
            del self.places[column.name]

    def _is_a_deadline(self, columns: Sequence[Column]) -> bool:
        """Tell whether a `Settlement Time` is the deadline: every row has the same, settled or not."""
        if "settled_at" in self.plain or not {"settled_at", "status"} <= self.places.keys():
            return False
        times = self._sample.first_cells(self.places["settled_at"][0])
        read = self._sample.reader(next(column for column in columns if column.name == "status")).one
        is_open = any(read(text)[0] != "S" for text in self._sample.texts(self.places["status"][0]))
        return is_open and all(times) and len(set(times)) == 1

    def _holds_dates(self, place: int) -> bool:
        if texts := self._sample.texts(place):
            return any(map(has_date, texts)) and not any(map(has_time, texts))
        words = words_of(self._sample.labels[place])
        return "date" in words and "time" not in words

    def _goes_with(self, date_place: int, time_place: int) -> bool:
        """Tell whether a column dates a time. `Settlement Date` may instead be the day that was agreed."""
        dates, times = self._sample.first_cells(date_place), self._sample.first_cells(time_place)
        filled_alike = any(dates) and list(map(bool, dates)) == list(map(bool, times))
        due = self.places.get("value_date", ())
        return filled_alike and all(dates != self._sample.first_cells(place) for place in due)
