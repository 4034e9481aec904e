# The default degradation model of a current transformer. Its figures and rules are engineering
# assumptions, not published or validated values. To change it, copy it under `fuzzy_models` in the site file.
#
# `worn` means at the acceptance limit or past it, and `bad` far past it. Each rule base follows its worst
# input and adds a little when two are worn, so that no input can get worse and lower the result.
inputs:
  ratio:  # per unit of the rated ratio
    deviation_from: 1
    range: [0, 1]
    terms:
      normal: {trapezoid: [0, 0, 0.01, 0.03]}
      worn: {trapezoid: [0.01, 0.03, 1, 1]}
      bad: {trapezoid: [0.03, 0.05, 1, 1]}
  insulation_resistance:  # MΩ
    range: [0, 1000]
    terms:
      normal: {trapezoid: [1, 5, 1000, 1000]}
      worn: {trapezoid: [0, 0, 1, 5]}
      bad: {trapezoid: [0, 0, 0.5, 1]}
  excitation_deviation:  # %
    deviation_from: 0
    range: [0, 100]
    terms:
      normal: {trapezoid: [0, 0, 3, 10]}
      worn: {trapezoid: [3, 10, 100, 100]}
      bad: {trapezoid: [10, 20, 100, 100]}
  burden:  # per unit of the rated burden
    relative_to: rated_burden
    range: [0, 10]
    terms:
      normal: {trapezoid: [0, 0, 1, 1.15]}
      worn: {trapezoid: [1, 1.15, 10, 10]}
      bad: {trapezoid: [1.15, 1.5, 10, 10]}
  core_current_difference:  # %
    deviation_from: 0
    range: [0, 100]
    terms:
      normal: {trapezoid: [0, 0, 2, 5]}
      worn: {trapezoid: [2, 5, 100, 100]}
      bad: {trapezoid: [5, 10, 100, 100]}
  periodic: &output
    range: [0, 1]
    terms:
      normal: {trapezoid: [0, 0, 0.1, 0.5]}
      worn: {trapezoid: [0.1, 0.5, 1, 1]}
      bad: {trapezoid: [0.5, 0.9, 1, 1]}
  online: *output

rule_bases:
  periodic:
    terms: &condition
      good: {triangle: [0, 0.1, 0.2]}
      fair: {triangle: [0.4, 0.5, 0.6]}
      poor: {triangle: [0.8, 0.9, 1]}
    rules:
      - if:
          all:
            - ratio is normal
            - insulation_resistance is normal
            - excitation_deviation is normal
            - burden is normal
        then: good
      - if:
          all:
            - any:
                - ratio is worn
                - insulation_resistance is worn
                - excitation_deviation is worn
                - burden is worn
            - all:
                - ratio is not bad
                - insulation_resistance is not bad
                - excitation_deviation is not bad
                - burden is not bad
        then: fair
      - if:
          at_least: 2
          of:
            - ratio is worn
            - insulation_resistance is worn
            - excitation_deviation is worn
            - burden is worn
        then: poor
        weight: 0.3
      - if:
          any:
            - ratio is bad
            - insulation_resistance is bad
            - excitation_deviation is bad
            - burden is bad
        then: poor
  online:
    terms: *condition
    rules:
      - {if: core_current_difference is normal, then: good}
      - if:
          all: [core_current_difference is worn, core_current_difference is not bad]
        then: fair
      - {if: core_current_difference is bad, then: poor}
  degradation:
    terms: *condition
    rules:
      - if:
          all: [periodic is normal, online is normal]
        then: good
      - if:
          all:
            - any: [periodic is worn, online is worn]
            - all: [periodic is not bad, online is not bad]
        then: fair
      - if:
          at_least: 2
          of: [periodic is worn, online is worn]
        then: poor
        weight: 0.3
      - if:
          any: [periodic is bad, online is bad]
        then: poor
