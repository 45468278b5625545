"""`study accuracy` finds how coupling speed, gaps, trimming and damage depend on the accuracy of braking.

It follows Zhuravel (2013). After the experiment in `bench.studies.experiment`, it sorts the points into traffic
classes. For each class and indicator it fits a second-degree polynomial in the sigma of the braking error and the
grade of the sorting tracks. Such a fitted model is called a *norm*.

- `study` runs the experiment, fits the norms, and writes the results.
- `effects` takes the paired differences, and `conclusion` puts them into words.
- `ranking` says whether sigma or the grade matters more.
- `surfaces` fits one polynomial and tests it.
- `norms` defines the classes and `norms.json`, and looks a norm up for `study norm`.
- `published` sets our figures beside the published ones.
- `page` builds the report.
"""
