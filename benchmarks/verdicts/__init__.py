"""These benchmarks measure whether the verdicts are right: sound controllers must pass, and faulty ones must not.

- `sound_controllers` and `harsh_scenarios` look for wrong failures.
- `defects` and `faulty_controllers` look for wrong passes.
- `characteristic` measures the chance of a pass against a controller's true mean and sigma.
- `smallest_defects` measures how small a defect the diagnosis can name. `expected_findings` has the right answers.
- `mutants` lists the mutants of `bench/verdict` that survive the tests.
- `trying` has the helpers that run many suites.
"""
