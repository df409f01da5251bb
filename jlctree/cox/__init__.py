"""The Cox partial likelihood, the fitted model and its curves."""
