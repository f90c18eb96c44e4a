"""A line for each place in each calendar cycle.

After Moon, Song and Lee, Mixed Pooling of Seasonality for Time Series Forecasting.
"""
