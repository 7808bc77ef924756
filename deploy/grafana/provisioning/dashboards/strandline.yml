apiVersion: 1
providers:
  - name: strandline
    type: file
    options:
      path: /etc/grafana/dashboards
