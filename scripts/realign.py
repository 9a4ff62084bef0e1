"""Estimate head motion and the confounds of a run."""

from eegfuse.fmri import realign
from eegfuse.study._image_files import read_image, save_image
from eegfuse.study._job import logged
from eegfuse.study._writing import write_arrays, write_columns, write_record

with logged(snakemake) as (inputs, outputs, params):
    motion = realign(read_image(inputs.bold, 4))
    write_arrays(outputs.transforms, transforms=motion.transforms)
    save_image(outputs.reference, motion.reference)
    write_columns(outputs.confounds, motion.confounds)
    write_record(outputs.record, motion.quality, motion.notes)
