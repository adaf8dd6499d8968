"""The state spaces that samplers move on, behind one protocol."""
