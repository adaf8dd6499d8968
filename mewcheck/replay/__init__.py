"""Scripted generators, lazy uniforms and loops: a step's exact rows and kernel."""
