"""Setups for `veros copy-setup`."""
