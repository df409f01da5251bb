"""Reading, checking and reshaping tables."""
