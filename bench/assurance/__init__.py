"""This package gives an assessor reasons to trust a verdict.

- `verifying` checks that a stored test is as it was sealed, and derives its verdict again. `derived_files`
  checks its pages and results against its records.
- `selftest` tests the bench itself: `physics` against closed forms, and `controllers` against known verdicts.
  `installation` identifies the copy, `limits` lists what the bench cannot show, and `page` writes the report.
"""
