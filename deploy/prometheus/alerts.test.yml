# promtool test rules deploy/prometheus/alerts.test.yml
rule_files: [alerts.yml]
evaluation_interval: 1m

tests:
  - name: A watermark that stands still or never comes is a stall, but only while windows wait
    interval: 1m
    input_series:
      - { series: 'strandline_open_windows{job_id="1", job_name="stuck", node="w"}', values: 3x20 }
      - {
          series: 'strandline_watermark_timestamp_seconds{job_id="1", job_name="stuck", node="w"}',
          values: 0+60x5 300x14,
        }
      - { series: 'strandline_open_windows{job_id="2", job_name="never", node="w"}', values: _x6 3x14 }
      - { series: 'strandline_open_windows{job_id="3", job_name="moving", node="w"}', values: 3x20 }
      - { series: 'strandline_watermark_timestamp_seconds{job_id="3", job_name="moving", node="w"}', values: 0+60x20 }
      - { series: 'strandline_open_windows{job_id="4", job_name="empty", node="w"}', values: 0x20 }
      - { series: 'strandline_watermark_timestamp_seconds{job_id="4", job_name="empty", node="w"}', values: 5x20 }
    alert_rule_test:
      - { alertname: StrandlineWatermarkStalled, eval_time: 9m, exp_alerts: [] }
      - alertname: StrandlineWatermarkStalled
        eval_time: 18m
        exp_alerts:
          - exp_labels: { severity: warning, job_id: '1', job_name: stuck, node: w }
            exp_annotations:
              summary: Windows of stuck wait at w, whose watermark is not rising.
              action: Run `strandline explain 1`.
          - exp_labels: { severity: warning, job_id: '2', job_name: never, node: w }
            exp_annotations:
              summary: Windows of never wait at w, whose watermark is not rising.
              action: Run `strandline explain 2`.

  - name: A tenth late is many, and a hundredth is not
    interval: 1m
    input_series:
      - { series: 'strandline_records_in_total{job_id="1", job_name="many", node="w"}', values: 0+600x20 }
      - { series: 'strandline_records_late_total{job_id="1", job_name="many", node="w"}', values: 0+60x20 }
      - { series: 'strandline_records_in_total{job_id="2", job_name="few", node="w"}', values: 0+600x20 }
      - { series: 'strandline_records_late_total{job_id="2", job_name="few", node="w"}', values: 0+6x20 }
    alert_rule_test:
      - alertname: StrandlineManyLateRecords
        eval_time: 15m
        exp_alerts:
          - exp_labels: { severity: warning, job_id: '1', job_name: many, node: w }
            exp_annotations:
              summary: w of many finds 10% of its records late.
              action: Run `strandline status 1` for the delay that would keep them.

  - name: Checkpoints fail when none completes, and one failure among good ones is no matter
    interval: 1m
    input_series:
      - { series: 'strandline_checkpoints_failed_total{job_id="1", job_name="full"}', values: 0x5 1+1x14 }
      - { series: 'strandline_checkpoints_completed_total{job_id="1", job_name="full"}', values: 0+60x5 300x14 }
      - { series: 'strandline_checkpoints_failed_total{job_id="2", job_name="fine"}', values: 0x10 1x9 }
      - { series: 'strandline_checkpoints_completed_total{job_id="2", job_name="fine"}', values: 0+60x20 }
    alert_rule_test:
      - alertname: StrandlineCheckpointsFailing
        eval_time: 15m
        exp_alerts:
          - exp_labels: { severity: critical, job_id: '1', job_name: full }
            exp_annotations:
              summary: Checkpoints of full fail, so it commits no rows.
              action: Run `strandline status 1` for the cause.

  - name: A worker that is soon replaced is not lost, and a coordinator that is gone is down
    interval: 1m
    input_series:
      - { series: strandline_workers, values: 3 3 2 3 3 3 2 2 2 2 2 stale }
    alert_rule_test:
      - { alertname: StrandlineWorkerLost, eval_time: 4m, exp_alerts: [] }
      - alertname: StrandlineWorkerLost
        eval_time: 9m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations:
              summary: A worker has gone and none has replaced it, which leaves 2.
              action: Start another, unless the cluster was made smaller on purpose.
      - { alertname: StrandlineCoordinatorDown, eval_time: 9m, exp_alerts: [] }
      - alertname: StrandlineCoordinatorDown
        eval_time: 13m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations:
              summary: The coordinator does not answer, so no job runs.
              action: Start it on the same storage, and its jobs resume.
