"""Gathers, from a fitted tree, the plain results that each plot draws."""
