"""Checked and proven placement of phasor measurement units on power grids."""
