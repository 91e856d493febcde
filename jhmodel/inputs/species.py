"""The one rule for telling that two spellings mean one species."""

import unicodedata
from collections.abc import Iterable


def species_key(name: str) -> str:
    """The same for "PM2.5", "pm2_5" and "PM25", and for a subscript and a plain digit."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", name).casefold()))


def find_species(name: str, among: Iterable[str]) -> str | None:
    """The spelling that `among` has for a species, or None."""
    return next((other for other in among if species_key(other) == species_key(name)), None)
