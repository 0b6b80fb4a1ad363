"""The generalised von Mises distribution."""
