"""Direct numerical simulation of diffusive convection."""
