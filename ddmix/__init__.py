"""Double-diffusive mixing for ocean models."""

from .errors import InputError

__version__ = "0.1.0"
__all__ = ["InputError"]
