"""Distributed dynamic graph clustering."""
