"""A stand-in, which the rename script deletes."""

from adapters.store.pages import check_replaceable

__all__ = ["check_replaceable"]
