"""One function for each thing that a user does. The command line, Python and the workbench all call these.

A service that uses a home folder takes a `Workspace` first. Every service returns an `Answer`.
"""
