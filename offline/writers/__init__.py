"""Results as files, each whole or absent."""
