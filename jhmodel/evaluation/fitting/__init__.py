"""Fitting the jet's constants to a tracer campaign, and scoring the fit on runs left out."""
