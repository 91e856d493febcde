"""Every hour's plumes from a bounded number of solved situations."""
