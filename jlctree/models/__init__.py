"""The estimators: the pieces put together."""
