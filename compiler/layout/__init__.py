"""Copper: pieces, feeds, fences and the checks of the fab rules."""
