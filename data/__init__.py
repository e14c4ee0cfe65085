"""The bundled quantities and the worked hierarchy."""
