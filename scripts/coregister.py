"""Align a run with the subject's anatomy."""

from eegfuse.fmri import coregister
from eegfuse.study._image_files import read_image
from eegfuse.study._job import logged
from eegfuse.study._step_files import read_normalisation
from eegfuse.study._writing import write_record

with logged(snakemake) as (inputs, outputs, params):
    anatomy = read_normalisation(inputs.normalisation)["brain"]
    fit = coregister(read_image(inputs.reference), anatomy)
    unfit = {"*": "Registration of a BOLD run to the anatomy failed."} if fit.failed else {}
    write_record(outputs.record, fit.quality, fit.notes, affine=fit.affine, unfit=unfit)
