"""The one second level: any measure of any analysis, against zero or by a comparison."""
