"""The recursions, each written once for any field."""
