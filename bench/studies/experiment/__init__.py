"""Zhuravel's experiment over the braking error, the tracks' grade and the traffic, for two of the studies."""
