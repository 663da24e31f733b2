"""Double diffusion from climatologies, model archives and profiles."""
