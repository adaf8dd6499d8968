"""Tests of a running sampler."""
