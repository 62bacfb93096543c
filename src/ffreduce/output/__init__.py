"""Results as data, and a module for each format."""
