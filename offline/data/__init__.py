"""The bundled climatologies."""
