"""Scans, images and results on disk."""
