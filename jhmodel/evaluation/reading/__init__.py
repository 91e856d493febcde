"""Step 1: tables and stored results, read into values with their keys and units."""
