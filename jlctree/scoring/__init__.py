"""Scores of predictions against censored outcomes. Arrays only, with one entry per subject."""
