"""A stand-in, which the rename script deletes."""

from adapters.files.csv_file import csv_cell

__all__ = ["csv_cell"]
