"""Step 2: each observation joined to its prediction, in one unit."""
