# The default degradation model of a microprocessor relay. Its figures and rules are engineering
# assumptions, not published or validated values. To change it, copy it under `fuzzy_models` in the site file.
#
# `worn` means at the acceptance limit or past it, and `bad` far past it. Each rule base follows its worst
# input and adds a little when two are worn, so that no input can get worse and lower the result.
inputs:
  setting_deviation:  # %
    deviation_from: 0
    range: [0, 100]
    terms:
      normal: {trapezoid: [0, 0, 2, 5]}
      worn: {trapezoid: [2, 5, 100, 100]}
      bad: {trapezoid: [5, 10, 100, 100]}
  insulation_resistance:  # MΩ
    range: [0, 1000]
    terms:
      normal: {trapezoid: [1, 5, 1000, 1000]}
      worn: {trapezoid: [0, 0, 1, 5]}
      bad: {trapezoid: [0, 0, 0.5, 1]}
  supply_voltage:  # per unit of the rated voltage, as are the next two
    relative_to: rated_voltage
    deviation_from: 1
    range: [0, 1]
    terms:
      normal: {trapezoid: [0, 0, 0.1, 0.15]}
      worn: {trapezoid: [0.1, 0.15, 1, 1]}
      bad: {trapezoid: [0.15, 0.25, 1, 1]}
  supply_imbalance:  # between the poles' voltages to earth
    relative_to: rated_voltage
    deviation_from: 0
    range: [0, 1]
    terms:
      normal: {trapezoid: [0, 0, 0.05, 0.1]}
      worn: {trapezoid: [0.05, 0.1, 1, 1]}
      bad: {trapezoid: [0.1, 0.2, 1, 1]}
  supply_ripple:  # peak to peak
    relative_to: rated_voltage
    range: [0, 1]
    terms:
      normal: {trapezoid: [0, 0, 0.03, 0.06]}
      worn: {trapezoid: [0.03, 0.06, 1, 1]}
      bad: {trapezoid: [0.06, 0.12, 1, 1]}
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
          all: [setting_deviation is normal, insulation_resistance is normal]
        then: good
      - if:
          all:
            - any: [setting_deviation is worn, insulation_resistance is worn]
            - all: [setting_deviation is not bad, insulation_resistance is not bad]
        then: fair
      - if:
          at_least: 2
          of: [setting_deviation is worn, insulation_resistance is worn]
        then: poor
        weight: 0.3
      - if:
          any: [setting_deviation is bad, insulation_resistance is bad]
        then: poor
  online:
    terms: *condition
    rules:
      - if:
          all:
            - supply_voltage is normal
            - supply_imbalance is normal
            - supply_ripple is normal
        then: good
      - if:
          all:
            - any: [supply_voltage is worn, supply_imbalance is worn, supply_ripple is worn]
            - all:
                - supply_voltage is not bad
                - supply_imbalance is not bad
                - supply_ripple is not bad
        then: fair
      - if:
          at_least: 2
          of: [supply_voltage is worn, supply_imbalance is worn, supply_ripple is worn]
        then: poor
        weight: 0.3
      - if:
          any: [supply_voltage is bad, supply_imbalance is bad, supply_ripple is bad]
        then: poor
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
