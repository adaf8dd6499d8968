"""Tests by exact local identities, which need no enumeration."""
