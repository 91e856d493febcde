"""Step 4: the tables, plots and maps of an evaluation."""
