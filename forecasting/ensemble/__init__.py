"""From several models to one forecast: fall-backs, blending and calibration."""
