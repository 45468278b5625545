"""Designing a hump: generating a neck, and checking any yard against the design rules."""
