from ._lines import verdict_lines as verdict_lines
from ._report import render_report as render_report, write_report as write_report
from ._subject import subject_page as subject_page
