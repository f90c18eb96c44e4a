"""Overrides: the changes that planners make on top of the model's forecast.

log         what planners asked for, in order; the truth
baseline    the model's forecast, and the cells that a selection and a span cover
change      one override as arithmetic: its cells, kind and value
spread      the arithmetic of totals and locks
applying    the log on one baseline: final numbers, and each override's status
recovery    the log against the releases' copies of it, and what it has lost
listed      those copies, in releases of earlier versions
entering    new edits, checked against both
preview     what saving some edits would do, to the numbers and to other overrides
spreadsheet the cells that were changed in an exported table
publishing  a child release for each change, and the log on each new run
"""
