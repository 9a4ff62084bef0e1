# A description completes the sentence "Give ..." in error messages.
# `format: path` marks values that are made absolute. Defaults are in config/config.yaml.
$schema: https://json-schema.org/draft/2020-12/schema
type: object
additionalProperties: false
properties:
  bids_dir:
    description: the path of a BIDS folder
    type: [string, 'null']
    format: path
  features:
    description: the path of a features table
    type: [string, 'null']
    format: path
  fmriprep_dir:
    description: the path of fMRIPrep's output folder
    type: [string, 'null']
    format: path
  recording:
    description: the path of an EEG recording or of a folder, or a list of such paths
    type: [string, array, 'null']
    items: {type: string, format: path}
    format: path
  signal_files:
    description: a list of paths of recordings
    type: array
    items: {type: string, format: path}
  signal_rate_hz:
    description: a sampling rate in Hz, or null
    type: [number, 'null']
    exclusiveMinimum: 0
  results_dir: {description: 'the path of a folder, without braces', type: string, pattern: '^[^{}]+$'}
  task:
    description: a task label, or a list of the labels that one task has
    type: [string, array, 'null']
    items: {type: string}
  reconstruction:
    description: the label after rec-, proc- or desc-
    type: [string, 'null']
  subjects:
    description: a list of subject labels
    type: array
    items: {type: string}
  sessions:
    description: a list of session labels
    type: array
    items: {type: string}
  exclude:
    description: '`subject: reason` or `run: reason` lines'
    type: object
    additionalProperties: {type: string}
  on_subject_error:
    type: string
    enum: [stop, skip]
  conditions:
    description: a list of trial types
    type: array
    items: {type: string}
  seed: {description: a whole number from 0, type: integer, minimum: 0, maximum: 4294967295}
  analyses:
    description: a list of analyses
    type: array
    items:
      type: string
      enum: [across_conditions, covariates, regions, eeg_informed, cca, parallel_ica,
        trial_ica, locked_erps, coupling, timecourses, time_frequency, spectra,
        variants, seifa,
        gaussian_sources, bubbles, channel_pools, erp_statistics, separation, cry]
  export:
    description: a list of eeg, bold or both
    type: array
    items: {type: string, enum: [eeg, bold]}
  events:
    type: object
    additionalProperties: false
    properties:
      column:
        description: 'auto, both, or the name of a column; or one for each folder, as {eeg: value, func: item}'
        type: [string, object]
        propertyNames: {enum: [eeg, func]}
        additionalProperties: {type: string}
      unit:
        description: 's or ms; or one for each folder, as {eeg: ms, func: s}'
        type: [string, object]
        pattern: ^m?s$
        propertyNames: {enum: [eeg, func]}
        additionalProperties: {type: string, enum: [s, ms]}
      clock:
        type: string
        enum: [auto, onset, sample, markers]
      marks_dir: {description: the path of a folder, type: [string, 'null'], format: path}
      source:
        type: string
        enum: [auto, eeg, func, none]
      conditions:
        description: '`condition: [codes]` lines'
        type: object
        additionalProperties:
          type: array
          items: {type: string}
      ignore:
        description: a list of trial types
        type: array
        items: {type: string}
      bad:
        description: a list of labels
        type: array
        items: {type: string}
      only:
        description: '`column: [values]` lines'
        type: object
        additionalProperties: {type: array, items: {type: string}, minItems: 1}
      delay_s: {description: a time in seconds (not ms) from -2 to 2, type: number, minimum: -2, maximum: 2}
      discarded_volumes:
        description: auto, or a whole number from 0
        type: [integer, string]
        minimum: 0
        pattern: ^auto$
  eeg:
    type: object
    additionalProperties: false
    properties:
      scanner:
        type: [boolean, string]
        enum: [auto, true, false]
      volume_marker: {description: 'auto, or the marker''s name', type: string}
      spans_runs:
        type: [boolean, string]
        enum: [auto, true, false]
      bad_channels:
        description: '`subject: [channels]` lines'
        type: object
        additionalProperties: {type: array, items: {type: string}}
      gradient:
        type: object
        additionalProperties: false
        properties:
          n_volumes: {description: a whole number from 4, type: integer, minimum: 4, maximum: 1000}
          adaptive: {description: true or false, type: boolean}
      band:
        description: two frequencies in Hz, such as [1, 30]
        type: array
        items: {type: number, minimum: 0, maximum: 5000}
        minItems: 2
        maxItems: 2
      line_noise: {description: true or false, type: boolean}
      pump_noise: {description: true or false, type: boolean}
      loops:
        description: auto, none, or a list of channels
        type: [string, array]
        pattern: ^(auto|none)$
        items: {type: string}
        minItems: 1
      resample: {description: 'a rate in Hz, from 50 to 10000', type: number, minimum: 50, maximum: 10000}
      pulse:
        type: object
        additionalProperties: false
        properties:
          method:
            type: string
            enum: [auto, mean, median, gaussian, obs, joint_obs, obs_ica]
          n_components:
            description: a whole number from 0 to 50, or null
            type: [integer, 'null']
            minimum: 0
            maximum: 50
          delay_s:
            description: a time in seconds from 0 to 1, or null
            type: [number, 'null']
            minimum: 0
            maximum: 1
          spatial: {description: true or false, type: boolean}
      ica: {description: true or false, type: boolean}
      few_channel_blinks: {description: true or false, type: boolean}
      reference:
        description: auto, average, recorded, or a list of channels
        type: [string, array]
        pattern: ^(auto|average|recorded)$
        items: {type: string}
        minItems: 1
      epoch:
        description: a start and an end in seconds (not ms), such as [-0.1, 0.5]
        type: array
        items: {type: number, minimum: -10, maximum: 10}
        minItems: 2
        maxItems: 2
      reject_uv:
        description: a range in µV from 1, or null to keep all trials
        type: [number, 'null']
        minimum: 1
        maximum: 1000000000.0
  fmri:
    type: object
    additionalProperties: false
    properties:
      repetition_time:
        description: a time in seconds from 0.05 to 30, or null
        type: [number, 'null']
        minimum: 0.05
        maximum: 30
      slice_timing: {description: true or false, type: boolean}
      distortion_correction: {description: true or false, type: boolean}
      link_fieldmaps:
        type: string
        enum: [sidecars, session]
      phase_max: {description: 'null, or a number above 0', type: [number, 'null'], exclusiveMinimum: 0}
      accept_registration:
        description: a list of subjects or parts of file names
        type: array
        items: {type: string}
      normalisation:
        type: string
        enum: [nonlinear, affine]
      resolution_mm: {description: a whole number of mm from 1 to 6, type: integer, minimum: 1, maximum: 6}
      space: {description: 'auto, or a template space such as MNI152NLin6Asym:res-2', type: string, pattern: '^[A-Za-z0-9+]+([:_](cohort|res)-[A-Za-z0-9]+)*$'}
      smoothing_mm: {description: a width in mm from 0 to 30, type: number, minimum: 0, maximum: 30}
      confounds:
        type: string
        enum: [motion, motion24, none, simple, scrubbing, compcor, ica_aroma]
      censor_fd_mm: {description: 'a displacement in mm from 0.05 to 10, or null', type: [number, 'null'], minimum: 0.05, maximum: 10}
      tissue_components: {description: a whole number from 0 to 20, type: integer, minimum: 0, maximum: 20}
      cardiac: {description: true or false, type: boolean}
      high_pass_s: {description: 'a period in seconds, from 10', type: number, minimum: 10, maximum: 1000000.0}
      noise_model:
        type: string
        enum: [ar1, long_memory, ols]
      response_derivatives:
        type: string
        enum: [none, time, time_dispersion]
      modulators:
        description: '`name: {column: ..., condition: ...}` lines'
        type: object
        additionalProperties:
          description: '`{column: ..., condition: ...}`, where the condition may be left out'
          type: object
          required: [column]
          additionalProperties: false
          properties:
            column: {description: the name of a column of events.tsv, type: string}
            condition: {description: a trial type, type: string}
      contrasts:
        description: '`name: {condition: weight, ...}` lines'
        type: object
        additionalProperties:
          type: object
          minProperties: 1
          additionalProperties: {type: number}
      correction:
        type: string
        enum: [fdr, permutation, cluster]
      cluster_forming_p: {description: a probability from 0.000001 to 0.05, type: number, minimum: 1.0e-06, maximum: 0.05}
      alpha: {description: a probability from 0.000001 to 0.5, type: number, minimum: 1.0e-06, maximum: 0.5}
      n_permutations: {description: a whole number from 19 to 1000000, type: integer, minimum: 19, maximum: 1000000}
      atlas:
        description: the path of a label image
        type: [string, 'null']
        format: path
      atlas_labels:
        description: the path of a list of labels
        type: [string, 'null']
        format: path
  fusion:
    type: object
    additionalProperties: false
    properties:
      erp_source: {type: string, enum: [electrode, pool, seifa]}
      channels:
        description: a list of channels, or [all]
        type: array
        items: {type: string}
      mask:
        description: the path of a mask image
        type: [string, 'null']
        format: path
      algorithm:
        type: string
        enum: [infomax, extended_infomax, fastica, jade, sobi, pca]
      n_components:
        description: auto, aic, mdl, r_index, or a whole number from 1
        type: [integer, string]
        minimum: 1
        pattern: ^(auto|aic|mdl|r_index)$
      scale_subjects: {description: true or false, type: boolean}
      prepare: {description: true or false, type: boolean}
      contrasts:
        description: a list of names in fmri.contrasts
        type: array
        items: {type: string}
      n_runs: {description: a whole number from 1 to 200, type: integer, minimum: 1, maximum: 200}
      resampling:
        type: string
        enum: [restart, bootstrap]
      window:
        description: a start and an end in seconds (not ms), such as [0.05, 0.35]
        type: [array, 'null']
        items: {type: number, minimum: -10, maximum: 10}
        minItems: 2
        maxItems: 2
      n_permutations: {description: a whole number from 19 to 1000000, type: integer, minimum: 19, maximum: 1000000}
      n_bootstraps: {description: a whole number from 0 to 10000, type: integer, minimum: 0, maximum: 10000}
      leave_out: {description: a whole number from 0, type: integer, minimum: 0, maximum: 1000}
      compare: {description: true or false, type: boolean}
  wave_regions:
    type: object
    additionalProperties: false
    properties:
      windows:
        description: '`name: [start, end]` lines'
        type: object
        additionalProperties:
          description: a start and an end in seconds (not ms), such as [0.25, 0.45]
          type: array
          items: {type: number, minimum: -10, maximum: 10}
          minItems: 2
          maxItems: 2
      masks:
        description: '`name: path` lines'
        type: object
        additionalProperties: {type: string, format: path}
      atlas:
        description: a list of the atlas's labels
        type: array
        items: {type: string}
  comparisons:
    description: '`name: {factor: {level: weight, ...}}` lines'
    type: object
    additionalProperties:
      description: '`{factor: {level: weight, ...}}` or `{column: slope}`'
      type: object
      minProperties: 1
      additionalProperties:
        description: '`{level: weight, ...}`, or slope'
        type: [object, string]
        pattern: '^slope$'
        minProperties: 1
        additionalProperties: {type: number}
  nuisances:
    type: object
    additionalProperties: false
    properties:
      groups:
        description: a list of columns
        type: array
        items: {type: string}
      numbers:
        description: a list of columns
        type: array
        items: {type: string}
  variants:
    type: object
    additionalProperties: false
    properties:
      channels:
        description: a list of channels
        type: array
        items: {type: string}
      masks:
        description: '`name: path` lines'
        type: object
        additionalProperties: {type: string, format: path}
      recordings:
        description: '`name: path` lines'
        type: object
        additionalProperties: {type: string, format: path}
  covariates:
    type: object
    additionalProperties: false
    properties:
      table:
        description: the path of a participants table
        type: [string, 'null']
        format: path
      groups:
        description: a list of columns
        type: array
        items: {type: string}
      numbers:
        description: a list of columns
        type: array
        items: {type: string}
  regions:
    type: object
    additionalProperties: false
    properties:
      masks:
        description: '`name: path` lines'
        type: object
        additionalProperties: {type: string, format: path}
      atlas:
        description: a list of the atlas's labels
        type: array
        items: {type: string}
      localiser:
        description: a condition or a contrast
        type: [string, 'null']
      own_localiser: {description: true or false, type: boolean}
      n_voxels: {description: a whole number from 1, type: integer, minimum: 1, maximum: 10000000}
      bin_s: {description: a time in seconds from 0.0001 to 1, type: number, minimum: 0.0001, maximum: 1}
  coupling:
    type: object
    additionalProperties: false
    properties:
      regressors:
        description: '`name: {band: ...}`, `{series: ...}`, `{events: ...}` or `{topography: ...}` lines'
        type: object
        additionalProperties:
          description: '`{band: ...}`, `{series: ...}`, `{events: ...}` or `{topography: ...}`'
          type: object
          additionalProperties: false
          properties:
            band:
              description: two edges in Hz
              type: array
              items: {type: number, exclusiveMinimum: 0}
              minItems: 2
              maxItems: 2
            over:
              description: two edges in Hz
              type: array
              items: {type: number, exclusiveMinimum: 0}
              minItems: 2
              maxItems: 2
            channels: {description: a list of channels, type: array, items: {type: string}}
            series: {description: the name of a column, type: string}
            table: {description: the path of a table, type: string, format: path}
            events: {description: a trial type or the name of a mark, type: string}
            topography: {description: the path of a topography, type: string, format: path}
            response: {type: string, enum: [canonical, flexible, none]}
            high_pass_s:
              description: a period in seconds from 10, or null
              type: [number, 'null']
              minimum: 10
            state: {description: a sleep stage or a kind of block, type: string}
            seed: {description: a region of timecourses, type: string}
            with: {description: "a condition, a contrast or another regressor", type: string}
      together:
        description: true, false, or a list of regressors
        type: [boolean, array]
        items: {type: string}
      n_shifts: {description: a number from 20, type: integer, minimum: 20}
  timecourses:
    type: object
    additionalProperties: false
    properties:
      atlas: {description: "a list of the atlas's regions, or all", type: array, items: {type: string}}
      masks:
        description: '`name: path` lines'
        type: object
        additionalProperties: {type: string, format: path}
      spheres:
        description: '`name: [x, y, z]` lines, in mm'
        type: object
        additionalProperties: {type: array, items: {type: number}, minItems: 3, maxItems: 3}
      radius_mm: {description: a radius in mm from 1, type: number, minimum: 1}
      connectivity: {type: string, enum: [correlation, partial_correlation]}
      state: {description: a sleep stage or a kind of block, type: [string, 'null']}
      with_eeg: {description: true or false, type: boolean}
      channels: {description: a list of channels, type: array, items: {type: string}}
  time_frequency:
    type: object
    additionalProperties: false
    properties:
      band: {description: two edges in Hz or null,
        type: [array, 'null'], items: {type: number, exclusiveMinimum: 0}, minItems: 2, maxItems: 2}
      step_hz: {description: a step in Hz from 0.1, type: number, minimum: 0.1}
      epoch: {description: a start and an end in seconds (not ms), type: array,
        items: {type: number, minimum: -30, maximum: 30}, minItems: 2, maxItems: 2}
      baseline: {description: a start and an end in seconds (not ms), type: array,
        items: {type: number, minimum: -30, maximum: 30}, minItems: 2, maxItems: 2}
      windows:
        description: '`name: {band: [low, high], window: [start, end]}` lines'
        type: object
        additionalProperties:
          description: '`{band: [low, high], window: [start, end]}`, and any channels'
          type: object
          required: [band, window]
          additionalProperties: false
          properties:
            band: {description: two edges in Hz,
              type: array, items: {type: number, exclusiveMinimum: 0}, minItems: 2, maxItems: 2}
            window: {description: a start and an end in seconds (not ms), type: array,
              items: {type: number, minimum: -30, maximum: 30}, minItems: 2, maxItems: 2}
            channels: {description: a list of channels, type: array, items: {type: string}}
  spectra:
    type: object
    additionalProperties: false
    properties:
      band: {description: two edges in Hz or null,
        type: [array, 'null'], items: {type: number, exclusiveMinimum: 0}, minItems: 2, maxItems: 2}
      window_s: {description: seconds from 0.5 to 30, type: number, minimum: 0.5, maximum: 30}
      bands:
        description: '`name: [low, high]` lines, in Hz'
        type: object
        additionalProperties: {type: array, items: {type: number, exclusiveMinimum: 0}, minItems: 2, maxItems: 2}
      states: {description: a list of sleep stages or kinds of block, type: array, items: {type: string}}
  trial_ica:
    type: object
    additionalProperties: false
    properties:
      n_eeg: {description: a number of sources from 2, type: integer, minimum: 2}
      n_bold: {description: a number of sources from 2, type: integer, minimum: 2}
  locked_erps:
    type: object
    additionalProperties: false
    properties:
      to: {description: a column of events.tsv or a trial type, type: string}
      epoch:
        description: a start and an end in seconds (not ms), such as [0.05, 0.35]
        type: array
        items: {type: number, minimum: -10, maximum: 10}
        minItems: 2
        maxItems: 2
  eeg_informed:
    type: object
    additionalProperties: false
    properties:
      measures:
        description: '`name: {window: [start, end], ...}` lines'
        type: object
        additionalProperties:
          description: '`{window: [start, end]}`, and what else the measure needs'
          type: object
          required: [window]
          additionalProperties: false
          properties:
            window:
              description: a start and an end in seconds (not ms), such as [0.05, 0.35]
              type: array
              items: {type: number, minimum: -10, maximum: 10}
              minItems: 2
              maxItems: 2
            measure: {type: string, enum: [amplitude, latency]}
            band:
              description: two edges in Hz
              type: array
              items: {type: number, exclusiveMinimum: 0}
              minItems: 2
              maxItems: 2
            discriminant:
              description: two different conditions
              type: array
              items: {type: string}
              minItems: 2
              maxItems: 2
              uniqueItems: true
            slide: {description: a width in seconds from 0.01, type: number, minimum: 0.01}
            lock: {description: a column of events.tsv or a trial type, type: string}
            channels: {description: a list of channels, type: array, items: {type: string}}
            conditions: {description: a list of conditions, type: array, items: {type: string}}
      adjust:
        description: a list of columns of events.tsv or of trial types
        type: array
        items: {type: string}
      n_shifts:
        description: auto, 0, or a number from 20
        type: [integer, string]
        pattern: '^auto$'
        not: {type: integer, maximum: 19, not: {const: 0}}
  cca:
    type: object
    additionalProperties: false
    properties:
      n_components:
        description: a whole number from 1, or null
        type: [integer, 'null']
        minimum: 1
        maximum: 1000
  parallel_ica:
    type: object
    additionalProperties: false
    properties:
      n_components:
        description: a whole number from 1, or null
        type: [integer, 'null']
        minimum: 1
        maximum: 1000
  separation:
    type: object
    additionalProperties: false
    properties:
      channels:
        description: a list of channels
        type: array
        items: {type: string}
      target:
        type: [string, 'null']
        enum: [ecg, blinks, band, spikes, reference, null]
      method:
        type: string
        enum: [eemd_ica, two_channel_emd_ica, wavelet_ica, single_channel_ica]
      reference:
        description: one channel
        type: [string, 'null']
      band:
        description: two frequencies in Hz, such as [8, 13]
        type: [array, 'null']
        items: {type: number, minimum: 0}
        minItems: 2
        maxItems: 2
      n_components: {description: a whole number from 2 to 20, type: integer, minimum: 2, maximum: 20}
      noise: {description: a multiple of the SD from 0 to 10, type: number, minimum: 0, maximum: 10}
      window_s: {description: a time in seconds, type: number, exclusiveMinimum: 0, maximum: 1000000}
  cry:
    type: object
    additionalProperties: false
    properties:
      band:
        description: two frequencies from 200 to 2500 Hz, such as [250, 900]
        type: array
        items: {type: number, minimum: 200, maximum: 2500}
        minItems: 2
        maxItems: 2
      min_bout_s: {description: a time in seconds from 0.21 to 10, type: number, minimum: 0.21, maximum: 10}
      table:
        description: the path of a table of files, infants and scores
        type: [string, 'null']
        format: path
      score:
        description: one column of the table
        type: [string, 'null']
  seifa:
    type: object
    additionalProperties: false
    properties:
      n_evoked: {description: 'a whole number from 1, or null', type: [integer, 'null'], minimum: 1, maximum: 1000}
      n_interference: {description: 'a whole number from 0, or null', type: [integer, 'null'], minimum: 0, maximum: 1000}
      interference: {type: string, enum: [trials, baseline]}
      prewhiten: {description: true or false, type: boolean}
  gaussian_sources:
    type: object
    additionalProperties: false
    properties:
      n_components: {description: 'auto, or a whole number from 1', type: [integer, string], minimum: 1, pattern: ^auto$}
      rank_method: {type: string, enum: [auto, energy, row_wise, eigenvector]}
      order: {type: string, enum: [mee, mnse]}
      detrend: {description: true or false, type: boolean}
      by_condition: {description: true or false, type: boolean}
      behaviour: {description: a column of events.tsv, type: [string, 'null']}
      n_permutations: {description: a whole number from 19 to 1000000, type: integer, minimum: 19, maximum: 1000000}
  bubbles:
    type: object
    additionalProperties: false
    properties:
      masks_dir: {description: the path of a folder, type: [string, 'null'], format: path}
      response: {description: a value of the behaviour column, type: [string, 'null']}
      channels: {description: a list of channels, type: array, items: {type: string}}
      n_permutations: {description: a whole number from 19 to 1000000, type: integer, minimum: 19, maximum: 1000000}
  channel_pools:
    type: object
    additionalProperties: false
    properties:
      window:
        description: a start and an end in seconds (not ms), such as [0.12, 0.22]
        type: array
        items: {type: number, minimum: -10, maximum: 10}
        minItems: 2
        maxItems: 2
      polarity: {type: string, enum: [negative, positive]}
      channels: {description: a list of channels, type: array, items: {type: string}}
      n_components: {description: 'a whole number from 1, or null', type: [integer, 'null'], minimum: 1, maximum: 1000}
      n_clusters: {description: 'a whole number from 2, or null', type: [integer, 'null'], minimum: 2, maximum: 1000}
      leave_one_out: {description: true or false, type: boolean}
      suppress_overlap: {description: true or false, type: boolean}
  erp_statistics:
    type: object
    additionalProperties: false
    properties:
      window:
        description: a start and an end in seconds (not ms), such as [0.12, 0.22]
        type: [array, 'null']
        items: {type: number, minimum: -10, maximum: 10}
        minItems: 2
        maxItems: 2
      polarity: {description: 'negative, positive or null', type: [string, 'null'], pattern: ^(negative|positive)$}
      measure: {type: string, enum: [mean, peak, latency]}
      pools:
        description: '`name: [channels]` lines'
        type: object
        additionalProperties: {type: array, items: {type: string}, minItems: 1}
      hemispheres:
        description: '`name: [left, right]` lines'
        type: object
        additionalProperties: {type: array, items: {type: string}, minItems: 2, maxItems: 2}
      n_permutations: {description: a whole number from 19 to 1000000, type: integer, minimum: 19, maximum: 1000000}
  demo:
    type: object
    additionalProperties: false
    properties:
      n_subjects: {description: a whole number from 1 to 99, type: integer, minimum: 1, maximum: 99}
      design: {type: string, enum: [task, rest]}
