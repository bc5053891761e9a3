"""Grids as lists of branches and buses: CSV files, workbooks and graphs."""
