"""Data with planted truth that only the tests and the benchmarks need."""
