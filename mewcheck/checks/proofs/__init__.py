"""Identities that hold for all weights."""
