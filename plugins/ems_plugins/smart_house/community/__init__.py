"""Many houses, each optimised for itself, under the prices of one operator."""
