"""From a release and a stock file to a purchase list."""

from seasonpool.planning.supply.purchases import Purchases, purchase_list, stock_day
from seasonpool.planning.supply.terms import Terms

__all__ = ["Purchases", "Terms", "purchase_list", "stock_day"]
