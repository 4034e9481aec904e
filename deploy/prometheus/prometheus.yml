global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - rules.yml

alerting:
  alertmanagers:
    - static_configs:
        - targets: ["alertmanager:9093"]

scrape_configs:
  - job_name: reliad
    # Every metric of reliad has its own `site`. The label below gives it to `up` too, so that the rules
    # can name a dead daemon's site and tell whether its twin is alive.
    honor_labels: true
    # For a daemon that asks for tokens:
    # authorization: {credentials_file: /etc/prometheus/reliad-viewer.token}
    static_configs:
      # One entry a site. A redundant pair is two targets in one entry.
      - targets: ["reliad:9810"]
        labels: {site: my-site}
