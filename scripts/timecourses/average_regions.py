"""Average the subjects' connectivity, responses and correlations with the EEG."""

from eegfuse._engine import logged
from eegfuse._io import write_json, write_result
from eegfuse._results import Selection
from eegfuse._second_level.averages import grand_average

with logged(snakemake) as (inputs, outputs, params):
    selection = Selection.load(inputs.selection)
    fit = {s: files for s, files in params.subjects.items() if selection.admits(s, "", "bold")}
    for key in ("edges", "responses", "spectrum"):
        write_result(outputs[key], grand_average({s: files[key] for s, files in fit.items()}))
    write_json(outputs.summary, {"subjects": list(fit)})
