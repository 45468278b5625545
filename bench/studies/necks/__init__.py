"""`study necks` humps the same trains over several yards, and compares their intervals, gaps, couplings and air.

It follows Dorosh (2016), who compared four necks of 30 tracks. Their bundles have 4 or 8 tracks, and their upper
position lies after or before the first switch. If the user gives no yards, the study designs those four.

- `study` humps the trains and sums up each yard.
- `yards` supplies the yards, and carries the scenario over to each.
- `published` holds the published table, and tests the published conclusions on our figures.
- `conclusion` says which yard is the better one in each figure.
- `page` builds the tables and the report.
"""
