"""What a result holds: its variables, its geometry, and how a stored one is opened."""

FORMAT_VERSION = 1
