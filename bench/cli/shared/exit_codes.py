"""The exit codes of the commands."""

OK = 0  # The verdict is pass, or a command with no verdict has done its work.
FAIL = 1
BAD_INPUT = 2
INCONCLUSIVE = 3  # Also for unfinished work, and for a fault in humpbench itself.
