"""A shift humps train after train onto tracks that fill, are trimmed and are pulled out.

Each train is one run of the twin, or several runs if the train must be split for lack of room. Between runs, a
ledger (`twin.core.tracks`) keeps count of what stands on each track. Trimming and pull-outs are counted and timed,
but not simulated. The indicators are those of Zhuravel (2013), and the rules for the tracks are our own.

- `trains` supplies the trains, from cut lists or drawn at random.
- `sorting` decides which cuts of a train are humped next, and enters each finished run in the ledger.
- `outcome` defines what is kept of each train, and adds the trains up.
- `core` humps a shift in memory, for studies and scripts.
- `running` humps a shift into a folder, for `humpbench shift`.
- `reporting` judges a stored shift, and writes its result and its pages.
"""
