"""What several commands share.

- `arguments` declares single arguments and options, and `ranges` those that take numbers within limits.
- `groups` declares the options that go together, such as those of a link, as dataclasses.
- `commands` turns a function that takes such groups into a command.
- `running` runs a test and reports on its folder, and `results` prints the result.
- `methods` prints the comparison of `plan --compare-methods`.
- `printing` writes tables, JSON, warnings and progress, and `logs` serves `-v` and `--trace-link`.
- `streams` deals with a closed pipe or a full disk, and `exit_codes` names the exit codes.
- `lifeline` stops a command whose caller has gone.
"""
