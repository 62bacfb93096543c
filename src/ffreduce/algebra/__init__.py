"""Expressions, polynomials and rational functions; no physics."""
