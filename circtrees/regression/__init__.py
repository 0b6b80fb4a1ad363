"""Classical and robust regression."""
