"""Finding the series that share a seasonal pattern. Each module builds on the ones before it.

- `profiles`: each series' observed seasonal profile.
- `spectra`: the profiles as harmonics, with their sampling variances.
- `seasons`: the profiles with their noise removed, by empirical Bayes.
- `subgroups`: series whose seasons are alike to within a tolerance, which the models pool.
- `tolerance`: the choice of that tolerance.
- `clusters`: the few seasonal groups that people see. `find_groups` is the entry point.

In array shapes, `season` is the number of slots in the main cycle, such as 52 for weekly data.
"""
