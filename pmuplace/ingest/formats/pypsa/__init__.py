"""PyPSA networks, from CSV folders, workbooks, netCDF or memory. PyPSA is never imported."""
