"""Searches, which propose plans. Nothing here proves anything."""
