"""Holt-Winters, and its form with seasonal indices that a group shares.

After Ouwehand, Hyndman, de Kok and van Donselaar (2007), "A State Space Model for Exponential Smoothing with Group
Seasonality". The damped slope is from Gardner and McKenzie (1985), "Forecasting Trends in Time Series".

Throughout this package, a group is a seasonal group, and a slot is a place in the cycle, such as a month or a weekday.
"""
