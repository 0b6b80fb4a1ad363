"""Files to tables, text to angles, formulas to matrices, data sets and simulators."""
