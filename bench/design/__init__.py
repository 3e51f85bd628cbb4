"""Designs under tight limits."""
