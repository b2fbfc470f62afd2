"""Improving the front. Nothing here proves anything."""
