"""Holt-Winters and group seasonal indices, after Ouwehand, Hyndman, de Kok and van Donselaar."""
