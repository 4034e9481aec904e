# Published figures for 10 kV networks. A site file or a design file can replace any of them.

# Faults a year, per thousand elements.
element_rates:
  pole_footing: {sound: 0.12, defective: 0.42}
  wooden_pole_part: {sound: 1.33, defective: 5.56}
  concrete_stub: {sound: 1.24, defective: 4.63}
  concrete_pole: {sound: 0.92, defective: 3.98}
  porcelain_insulator: {sound: 0.43, defective: 1.27}

# Interruptions a year along the industry's mean supply path, which is assumed where no design is given.
industry_mean:
  line_10kv: [2.54, 0.12, 3.35]
  substation: [0.28]
  low_voltage_line: [0.30]

# The stages of restoration, in order, on a line with no sectionalisers or back-feed.
stages:
  dispatcher_learns: 0h
  switching_crew_leaves: 0.26h
  reaches_breaker: 1.09h
  faulty_section_found: 0h
  sound_sections_restored: 0h
  reaches_faulty_section: 0h
  fault_located: 2.0h
  finding_reported: 0.09h
  repair_crew_told: 0.15h
  repair_crew_leaves: 0.63h
  reaches_fault: 1.6h
  repair: 1.11h
  section_reenergised: 0.67h

# The factor on the network tariff for each pair of contracted limits.
tariff_menu:
  - {max_interruptions: 0, max_mean_duration: 0h, factor: 2.34}
  - {max_interruptions: 1, max_mean_duration: 1h, factor: 1.84}
  - {max_interruptions: 2, max_mean_duration: 1h, factor: 1.72}
  - {max_interruptions: 3, max_mean_duration: 1h, factor: 1.60}
  - {max_interruptions: 4, max_mean_duration: 1h, factor: 1.52}
  - {max_interruptions: 5, max_mean_duration: 1h, factor: 1.48}
  - {max_interruptions: 6, max_mean_duration: 1h, factor: 1.33}
  - {max_interruptions: 1, max_mean_duration: 2h, factor: 1.45}
  - {max_interruptions: 2, max_mean_duration: 2h, factor: 1.36}
  - {max_interruptions: 3, max_mean_duration: 2h, factor: 1.27}
  - {max_interruptions: 4, max_mean_duration: 2h, factor: 1.04}
  - {max_interruptions: 5, max_mean_duration: 2h, factor: 0.91}
  - {max_interruptions: 6, max_mean_duration: 2h, factor: 0.89}
  - {max_interruptions: 1, max_mean_duration: 3h, factor: 1.33}
  - {max_interruptions: 2, max_mean_duration: 3h, factor: 1.19}
  - {max_interruptions: 3, max_mean_duration: 3h, factor: 1.12}
  - {max_interruptions: 4, max_mean_duration: 3h, factor: 1.02}
  - {max_interruptions: 5, max_mean_duration: 3h, factor: 0.85}
  - {max_interruptions: 6, max_mean_duration: 3h, factor: 0.79}
