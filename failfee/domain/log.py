"""Warnings, which go through `logging` as they arise and are also kept for the result."""

import logging
from collections.abc import Iterable

logger = logging.getLogger("failfee")


class Warnings:
    """The warnings of one command, in order. One that is given twice is kept and logged once."""

    def __init__(self) -> None:
        self._given: dict[str, None] = {}

    def add(self, *messages: str) -> None:
        self.extend(messages)

    def extend(self, messages: Iterable[str]) -> None:
        for message in messages:
            if message not in self._given:
                self._given[message] = None
                logger.warning("%s", message)

    def as_list(self) -> list[str]:
        return list(self._given)
