"""`study cost` prices a year of humping, and finds which braking accuracy and track grade pay.

It follows Zhuravel (2013). The yearly cost is the sum of the park positions' automation, of trimming and of damage.
The last two are the *operating* cost. The *rational* sigma and grade are those with the least total. The
*break-even* cost of a finer sigma is the rational total minus that sigma's operating cost at its best grade.

The study can also price the measured errors of a tested controller against those of the reference controller.

- `study` runs the simulation, prices it, and writes the results.
- `prices` defines the price file.
- `sums` prices the experiment's points, and `page` reports them.
- `measured_errors` reads a tested controller's errors, `run_sums` prices them, and `run_page` reports them.
- `conclusion` words the answer with which each report opens.
- `wording` holds what the two reports share.
"""
