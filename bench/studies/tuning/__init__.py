"""`study tuning` tries many settings of the lead controller on the same trains, and weighs error against air.

The lead controller and its parameters come from Dorosh (2016). The study tries every combination of the values that
it is given. The *front* is the settings that no other beats in both RMS error and air (the Pareto front).

- `study` humps the trains and ranks the settings.
- `conclusion` says which setting is best, and how sure that is.
- `page` builds the tables and the report.

With `--vary`, it searches the parameters of any controller instead:

- `candidates` tries one setting, `search` chooses the settings, and `search_page` builds the report.
"""
