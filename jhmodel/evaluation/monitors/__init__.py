"""Modelled annual means held against monitors: the quality indicator, the scores and their chart."""
