"""The weather of every row, checked and completed."""
