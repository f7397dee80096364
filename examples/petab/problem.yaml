# The data are made up: k_on = 0.3, k_off = 0.2 and scale = 50, with normal noise of sigma = 1.
format_version: 1
parameter_file: parameters.tsv
problems:
- sbml_files: [model.xml]
  condition_files: [conditions.tsv]
  observable_files: [observables.tsv]
  measurement_files: [measurements.tsv]
