global:
  scrape_interval: 5s
  evaluation_interval: 15s

rule_files: [alerts.yml]

scrape_configs:
  - job_name: strandline-coordinator
    authorization: { credentials_file: /tokens/metrics/token }
    static_configs:
      - targets: ['coordinator:7420']

  - job_name: strandline-worker
    authorization: { credentials_file: /tokens/metrics/token }
    # Docker's DNS gives every container of the service, so new workers are found.
    dns_sd_configs:
      - { names: [worker], type: A, port: 7420, refresh_interval: 5s }
