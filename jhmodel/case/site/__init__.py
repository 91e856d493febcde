"""Where the study is: its domain, terrain and receptors."""
