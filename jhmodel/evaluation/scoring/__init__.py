"""Step 3: the performance measures of the pairs, their intervals and the verdicts."""
