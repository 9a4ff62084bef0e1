"""What all pages are made of: blocks of HTML, plots, brain maps, and a test's figure."""
