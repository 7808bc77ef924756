groups:
  - name: strandline
    rules:
      # A subtask with no watermark yet has no such series, so this looks for open windows whose watermark has not risen.
      - alert: StrandlineWatermarkStalled
        expr: |
          count by (job_id, job_name, node) (
            strandline_open_windows > 0
            unless changes(strandline_watermark_timestamp_seconds[5m]) > 0
          )
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: Windows of {{ $labels.job_name }} wait at {{ $labels.node }}, whose watermark is not rising.
          action: Run `strandline explain {{ $labels.job_id }}`.

      - alert: StrandlineManyLateRecords
        expr: |
          sum by (job_id, job_name, node) (rate(strandline_records_late_total[5m]))
          / sum by (job_id, job_name, node) (rate(strandline_records_in_total[5m]))
          > 0.05
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.node }} of {{ $labels.job_name }} finds {{ $value | humanizePercentage }} of its records late.'
          action: Run `strandline status {{ $labels.job_id }}` for the delay that would keep them.

      - alert: StrandlineCheckpointsFailing
        expr: |
          increase(strandline_checkpoints_failed_total[10m]) > 0
          and increase(strandline_checkpoints_completed_total[5m]) == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: Checkpoints of {{ $labels.job_name }} fail, so it commits no rows.
          action: Run `strandline status {{ $labels.job_id }}` for the cause.

      - alert: StrandlineWorkerLost
        expr: strandline_workers < max_over_time(strandline_workers[30m])
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: A worker has gone and none has replaced it, which leaves {{ $value }}.
          action: Start another, unless the cluster was made smaller on purpose.

      - alert: StrandlineCoordinatorDown
        expr: absent(strandline_workers)
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: The coordinator does not answer, so no job runs.
          action: Start it on the same storage, and its jobs resume.
