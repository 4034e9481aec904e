apiVersion: 1
providers:
  - name: reliad
    folder: reliad
    type: file
    allowUiUpdates: false
    options:
      path: /etc/grafana/dashboards/reliad
