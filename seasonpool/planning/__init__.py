"""What a planner does with a release: override it, ask whether that helped, and order.

log         what planners asked for, in order; the truth
baseline    the model's forecast, and the cells that a selection and a span cover
spread      the arithmetic of totals and locks
applying    the log on one baseline: final numbers, and each override's status
recovery    the log against the releases' copies of it, and what it has lost
listed      those copies, in releases of earlier versions
entering    new edits, checked against both
sheet       the cells that were changed in an exported table
overrides   a child release for each change, and the log on each new run
accuracy    what was published against what then sold
"""
