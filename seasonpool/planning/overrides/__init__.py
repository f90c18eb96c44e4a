"""Overrides: the changes that planners make on top of the model's forecast.

log         the record of what planners asked for, in order
baseline    the model's forecast, and the cells that a selection and a span cover
change      one override as arithmetic: its cells, kind and value
spread      the arithmetic of totals and locks
applying    the log applied to one baseline: the final numbers, and each override's status
recovery    comparing the log with the releases' copies of it, and restoring lost entries
listed      reading the log from releases of earlier versions, which kept no exact copy
entering    checking new edits against the baseline and the log
preview     what saving some edits would do, to the numbers and to other overrides
spreadsheet the cells that were changed in an exported table
publishing  publishing a child release for each change, and applying the log to each new run
"""
