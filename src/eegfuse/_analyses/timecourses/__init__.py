"""The analysis `timecourses`."""
