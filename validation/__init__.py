"""The reference DNS, published numbers, and the scores of the closures."""
