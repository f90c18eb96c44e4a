"""The forecasting models. `base` defines their interface, and `registry` lists the ones that users can name.

Shapes are written with n for the number of series and T for the number of past periods. A gap is a missing value, NaN.
"""
