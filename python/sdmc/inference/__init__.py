"""Tests of cooperativity on a fitted model."""
