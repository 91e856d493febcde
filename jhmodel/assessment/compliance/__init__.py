"""Limits, the statistics they are written in, and the verdict."""
