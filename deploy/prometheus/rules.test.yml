# promtool test rules rules.test.yml
rule_files: [rules.yml]
evaluation_interval: 1m

tests:
  - name: a site is down only when all its daemons are
    interval: 1m
    input_series:
      - {series: 'up{job="reliad",site="a",instance="a1"}', values: "1 0x20"}
      - {series: 'up{job="reliad",site="a",instance="a2"}', values: "1x9 0x10"}
      - {series: 'up{job="reliad",site="b",instance="b1"}', values: "1 0 1x20"}
    promql_expr_test:
      - expr: count(ALERTS{alertstate="firing"})
        eval_time: 3m
        exp_samples: []
      - expr: sum by (alertname, instance) (ALERTS{alertstate="firing"})
        eval_time: 8m
        exp_samples: [{labels: '{alertname="ReliadTwinDown",instance="a1"}', value: 1}]
      - expr: sum by (alertname, site, severity) (ALERTS{alertstate="firing"})
        eval_time: 11m
        exp_samples: [{labels: '{alertname="ReliadDown",site="a",severity="critical"}', value: 2}]

  - name: targets without a site label don't pass for twins
    interval: 1m
    input_series:
      - {series: 'up{job="reliad",instance="a1"}', values: "0x10"}
      - {series: 'up{job="reliad",instance="b1"}', values: "1x10"}
    alert_rule_test:
      - {eval_time: 8m, alertname: ReliadTwinDown, exp_alerts: []}
      - eval_time: 8m
        alertname: ReliadDown
        exp_alerts:
          - exp_labels: {job: reliad, instance: a1, severity: critical}
            exp_annotations:
              summary: >-
                reliad at a1 does not answer, so its site is unwatched. Its alerts will resolve whether or
                not they are over. Check the host, the network and `systemctl status reliad`.

  - name: no target at all
    interval: 1m
    input_series:
      - {series: 'up{job="node"}', values: "1x10"}
    promql_expr_test:
      - expr: sum by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 6m
        exp_samples: [{labels: '{alertname="ReliadNotScraped"}', value: 1}]

  - name: one daemon in trouble beside one that has lost a spare receiver and restarted once
    interval: 1m
    input_series:
      - {series: 'up{job="reliad",site="a",instance="a1"}', values: "1x10"}
      - {series: 'process_start_time_seconds{job="reliad",instance="a1"}', values: "0+60x10"}
      - {series: 'process_start_time_seconds{job="reliad",instance="b1"}', values: "0 60x10"}
      - {series: 'reliad_receiver_up{site="a",instance="a1",receiver="x"}', values: "0x10"}
      - {series: 'reliad_receiver_up{site="b",instance="b1",receiver="x"}', values: "0x10"}
      - {series: 'reliad_receiver_up{site="b",instance="b1",receiver="y"}', values: "1x10"}
      - {series: 'reliad_readings_rejected_total{site="a",instance="a1",reason="shed"}', values: "0+5x10"}
      - {series: 'reliad_readings_rejected_total{site="b",instance="b1",reason="shed"}', values: "7x10"}
      - {series: 'reliad_readings_rejected_total{site="b",instance="b1",reason="not_json"}', values: "0+5x10"}
    promql_expr_test:
      - expr: sum by (alertname, instance) (ALERTS{alertstate="firing"})
        eval_time: 8m
        exp_samples:
          - {labels: '{alertname="ReliadRestarting",instance="a1"}', value: 1}
          - {labels: '{alertname="ReliadCannotNotify",instance="a1"}', value: 1}
          - {labels: '{alertname="ReliadShedding",instance="a1"}', value: 1}

  - name: a pair counts once, and must agree
    interval: 1m
    input_series:
      - {series: 'up{job="reliad",site="a",instance="a1"}', values: "1x30"}
      - {series: 'reliad_alarms{site="a",instance="a1",severity="critical"}', values: "2x30"}
      - {series: 'reliad_alarms{site="a",instance="a2",severity="critical"}', values: "2x4 1x25"}
      - {series: 'reliad_sanction{site="a",instance="a1",asset="dairy"}', values: "500x30"}
      - {series: 'reliad_sanction{site="a",instance="a2",asset="dairy"}', values: "500x30"}
      - {series: 'reliad_sanction{site="a",instance="a1",asset="mill"}', values: "200x30"}
      - {series: 'reliad_asset_known{site="a",instance="a1",asset="dairy"}', values: "0x30"}
      - {series: 'reliad_asset_known{site="a",instance="a2",asset="dairy"}', values: "1x30"}
      - {series: 'reliad_asset_known{site="a",instance="a1",asset="mill"}', values: "0x30"}
    promql_expr_test:
      - expr: '{__name__=~"site.*"} or ALERTS{alertstate="firing"}'
        eval_time: 10m
        exp_samples:
          - {labels: 'site_severity:reliad_alarms:max{site="a",severity="critical"}', value: 2}
          - {labels: 'site:reliad_sanction:sum{site="a"}', value: 700}
          - {labels: 'site:reliad_assets_unknown:ratio{site="a"}', value: 0.5}
      - expr: sum by (alertname, site) (ALERTS{alertstate="firing"})
        eval_time: 21m
        exp_samples: [{labels: '{alertname="ReliadTwinsDisagree",site="a"}', value: 1}]

  - name: three sites that lose a source, and not three sources of two sites
    interval: 1m
    input_series:
      - {series: 'up{job="reliad",site="a",instance="a1"}', values: "1x20"}
      - {series: 'reliad_source_up{site="a",source="x"}', values: "0x20"}
      - {series: 'reliad_source_up{site="a",source="y"}', values: "0x20"}
      - {series: 'reliad_source_up{site="b",source="x"}', values: "0x20"}
      - {series: 'reliad_source_up{site="c",source="x"}', values: "1x9 0x10"}
    promql_expr_test:
      - expr: count(ALERTS)
        eval_time: 9m
        exp_samples: []
      - expr: sum by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 13m
        exp_samples: [{labels: '{alertname="ReliadFleetSourcesDown"}', value: 1}]
