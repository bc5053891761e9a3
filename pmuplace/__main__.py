"""Lets ``python -m pmuplace`` stand for the command."""

from pmuplace.cli import run

run()
