"""Compares words as a reader does: whatever their case, punctuation or keyboard layout."""

import re
import unicodedata

# People mix Latin and Cyrillic letters that look alike, above all the Ukrainian і.
_ALIKE = str.maketrans("авеёкмнорстухі", "abeekmhopctyxi")


def look(text: str) -> str:
    """A key that is equal for texts that differ only in case, or in letters that look alike."""
    return unicodedata.normalize("NFKC", text).casefold().translate(_ALIKE)


def words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", look(text).replace("#", " no "))


def fold(text: str) -> str:
    """A key that is equal for all spellings of a name."""
    return "".join(words(text))


def listed(text: str) -> list[str]:
    """The items of a list that is written with commas."""
    return [item.strip() for item in text.split(",")]


def folded(text: str) -> frozenset[str]:
    return frozenset(map(fold, listed(text)))
