"""Charts as Vega-Lite specifications. The page, image files and notebooks all draw the same ones."""
