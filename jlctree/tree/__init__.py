"""The statistic, the split search, growth, pruning and the node table."""
