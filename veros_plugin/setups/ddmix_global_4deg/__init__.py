"""A global 4° ocean from Levitus and COADS."""
