"""Finding the periods that do not show ordinary demand, so that the models do not learn from them.

`screening.screen` is the entry point. It hides typos, gives each series a state, and calls on the other modules:

- `closures` and `planned_closures`: days on which a shop is closed, by the calendar or by a driver.
- `shocks`: one-off spells such as a lockdown, found with the comparisons in `years`.
- `ramps`: the climb of sales after a launch.
- `first_season`: items that have sold for a single short spell.
- `availability`: stock-outs inferred from runs of zeros, and the return of discontinued items.

`censoring` is applied before screening, to the stock-outs that the user has recorded.
"""
