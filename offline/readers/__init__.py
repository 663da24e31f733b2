"""Readers: each knows one file format and no physics."""
