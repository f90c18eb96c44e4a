"""One function for each thing that a user does. The commands, Python and the workbench all call these."""
