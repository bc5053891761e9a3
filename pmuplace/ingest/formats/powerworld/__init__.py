"""The auxiliary files of PowerWorld Simulator."""
