"""Measures of a network, and verdicts on them."""
