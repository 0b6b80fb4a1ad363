"""Formulas to terms, and terms to matrices."""
