"""Holt-Winters and group seasonal indices.

After Ouwehand, Hyndman, de Kok and van Donselaar (2007), A State Space Model for Exponential Smoothing with Group
Seasonality. The damped slope is Gardner and McKenzie's (1985).
"""
