"""The case's rows, and the numbers that differ from one row to the next."""
