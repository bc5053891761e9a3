"""CSV files and workbooks as people save them, read as tables with known columns."""
