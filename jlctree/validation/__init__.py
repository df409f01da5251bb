"""Scores of predictions, and cross-validation."""
