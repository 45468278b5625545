"""The data and the laws that every part of the twin shares."""
