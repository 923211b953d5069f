# Every setting of every study. docs/workflow.md says how to override one.
# Any value can be written as {smoke: ..., quick: ..., paper: ...}, and `size` picks the entry.

# smoke: tiny, for the tests. quick: every table and figure, reduced. paper: the full studies.
size: quick

# Each trial's seed derives from this one and the trial's name. The sizes differ, so that
# nothing is developed on the random tables that are published.
seed: {smoke: 1, quick: 2, paper: 2016}

# The methods that the ring, recovery and tables studies compare, one per line. `kind` is mqgm or
# a key of baselines.METHODS, and `settings` go to its constructor. Changing a line reruns only
# that method and what depends on it.
methods:
  mqgm: {label: MQGM (default), kind: mqgm, settings: {}}
  # The paper's formulation. It gives no width, so this takes the usual rule for radial bases,
  # whatever it scores: the width equals the spacing between centres.
  mqgm_paper: {label: MQGM (paper), kind: mqgm, settings: {basis: rbf, n_basis: 10, bandwidth: 1.0, grouping: level, levels: 20}}
  mb: {label: MB, kind: mb, settings: {}}
  glasso: {label: GLasso, kind: glasso, settings: {}}
  spacejam: {label: SpaceJam, kind: spacejam, settings: {}}
  nonparanormal: {label: Nonparanormal, kind: nonparanormal, settings: {}}
  tiger: {label: TIGER, kind: tiger, settings: {}}
  laplace: {label: Laplace, kind: laplace, settings: {}}
