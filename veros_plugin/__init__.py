"""Double-diffusive mixing as a Veros plugin."""
