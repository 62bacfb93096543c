"""Families of propagators, the integrals asked of them, and their readers."""
