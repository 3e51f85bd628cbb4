"""Fits to measurements."""
