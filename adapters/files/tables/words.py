"""Compare words as a person does, whatever their case, punctuation or keyboard layout."""

import re
import unicodedata

# People mix Latin and Cyrillic letters that look alike, above all the Ukrainian і.
_CYRILLIC_TO_LATIN = str.maketrans("авеёкмнорстухі", "abeekmhopctyxi")


def fold_letters(text: str) -> str:
    """Return a key that is equal for texts that differ only in case, or in letters that look alike."""
    return unicodedata.normalize("NFKC", text).casefold().translate(_CYRILLIC_TO_LATIN)


def words(text: str) -> list[str]:
    """Return the runs of letters and digits, in the form that `fold_letters` gives. The sign # is the word "no"."""
    return re.findall(r"[^\W_]+", fold_letters(text).replace("#", " no "))


def fold(text: str) -> str:
    """Return a key that is equal for names that differ only in case, spacing, punctuation or look-alike letters."""
    return "".join(words(text))


def split_list(text: str) -> list[str]:
    """Return the items of a comma-separated list."""
    return [item.strip() for item in text.split(",")]


def folded_set(text: str) -> frozenset[str]:
    """Return the set of the folded items of a comma-separated list."""
    return frozenset(map(fold, split_list(text)))
