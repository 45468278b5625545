"""Studies are Monte Carlo experiments on the twin. They ask about the hump, and not about a controller under test.

A study divides its trains into independent tasks. Each task's answer goes into a journal as soon as the task ends,
so that an interrupted study can resume. When all the answers are in, the study sums them up and writes its results.

The studies:

- `accuracy` and `cost` follow Zhuravel (2013), and share the simulation in `experiment`. `observations` tests a
  station's own measurements against an accuracy study.
- `necks` compares yards, and `tuning` tunes the lead controller. Both follow Dorosh (2016).
- `adviser` trains the adviser's network and tests it. `approaches` compares approach profiles. These two run in one
  process and keep no journal.

What they share:

- `tasks` defines a task, `workers` performs tasks, `journal` stores their answers, and `running` joins the three.
- `factors` varies a scenario's grade and traffic, and `braking_errors` adds errors to a run's orders.
- `trials` humps one train and measures it.
- `intervals` gives means with their confidence intervals, and `outputs` writes the results.
"""
