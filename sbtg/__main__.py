"""`python -m sbtg`."""

from sbtg.cli.app import main

main(prog_name="sbtg")
