# Applied to every run. A key here would override the same key of --profile, so cores,
# executor and default-resources stay out.
keep-going: true        # one broken subject does not cost the others' work
rerun-incomplete: true  # resume after a kill
nolock: true            # the workflow takes a lock of its own, which ends with the process
scheduler: greedy       # the default solves an integer program before every job
scheduler-subsample: 50 # else every job's start looks at the input files of all waiting jobs
# Not `code`, which goes by a script's date, so that a new clone or installation would rerun all.
# Each rule has a fingerprint of its code among its params.
rerun-triggers: [mtime, params, input, software-env]
