"""What needs a planner's attention. The report, the workbench's page and its route all show the list made here.

`assumed`, `outcomes`, `revisions` and `overrides` find the flags. `agenda` ranks them, and `notes` says what concerns
the run as a whole.
"""
