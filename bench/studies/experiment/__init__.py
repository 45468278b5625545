"""The experiment of Zhuravel (2013), on which the accuracy study and the cost study rest.

It varies four factors: the sigma of the braking error, the grade of the sorting tracks, the share of heavy wagons
and the share of one-wagon cuts. Each combination is a *point*. At each point it humps trains onto tracks that fill,
and measures coupling speed, gaps, trimming and damage.

A point's trains are humped in *blocks*. The trains of one block share their tracks, and the blocks are independent,
so their scatter gives the confidence intervals. The blocks and their starting state are our own method.

- `points` crosses the factors, runs the blocks, and works out the indicators.
- `setups` holds the choices that the published work leaves open.
- `blocks` humps one block.
- `steady_state` gives a block tracks that are as in the middle of a long shift.
- `damage` turns coupling speeds into damaged wagons.
"""
