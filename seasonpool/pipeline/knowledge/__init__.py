"""What a planner knows and the sales do not show: stock-outs, corrections, launches and end dates.

    corrections, lifecycle    read and check the two tables, and place them on the panel
    inform                    turn recorded sales into the demand that the models see
    forecasts                 apply launches and end dates to the forecasts
    tables                    record in the release what was changed

Recorded sales are never changed: they are kept in `Sales.knowledge`, and a release stores them.
"""
