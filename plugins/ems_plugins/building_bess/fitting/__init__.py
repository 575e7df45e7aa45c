"""Fits of a battery and of panels to their logs."""
