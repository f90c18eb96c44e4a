"""Regression with a straight line for each place in each calendar cycle, such as each weekday and each date.

After Moon, Song and Lee, "Mixed Pooling of Seasonality for Time Series Forecasting". In shapes, D is the number of
cycles and p the number of columns.
"""
