"""Budgets beside the plan.

One principle decides every comparison: like is compared with like. A budget is split over time by its days, as weeks
are split into months. It is never split among items, and never turned into another measure. Where that leaves no
figure for the same items, days and measure, the budget is null, and a note says why.
"""
