"""This package starts other programs, and sees to it that none of them outlives the bench.

- `tree` starts a program, and stops it together with every process that it has started.
- `guard` finds those processes on POSIX, and kills them if the bench dies. `windows_job` does both on Windows.
- `capped_log` keeps a program's output in a file of bounded size, which the program `log_writer` writes.
"""
