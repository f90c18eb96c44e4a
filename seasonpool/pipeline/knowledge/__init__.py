"""What a planner has told of the past and of the range: `--in-stock`, `--corrections` and `--lifecycle`.

    corrections, lifecycle    read and check the two tables, and place them on the panel
    inform                    recorded sales -> the demand that the models see
    tables                    what a release keeps of it

Recorded sales are never changed: they travel on in `Sales.knowledge`, and are what a release stores.
"""
