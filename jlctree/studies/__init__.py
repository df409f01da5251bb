"""The analyses of the paper."""
