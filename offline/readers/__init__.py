"""Readers of grids and casts."""
