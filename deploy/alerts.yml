# Sample Prometheus rules, for a scrape job named docket. docs/runbook.md says what to do about each.
groups:
  - name: docket
    rules:
      - alert: DocketDown
        expr: up{job="docket"} == 0
        for: 2m
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.instance }} does not answer."}
      - alert: DocketDatabaseUnreachable
        expr: up{job="docket"} == 1 unless on (job, instance) docket_outbox_rows
        for: 2m
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.instance }} cannot read its database."}
      - alert: DocketOutboxStuck
        expr: max(docket_outbox_lag_seconds) > 120
        for: 5m
        labels: {severity: critical}
        annotations: {summary: Work does not reach Temporal.}
      - alert: DocketNoWorker
        expr: absent(temporal_num_pollers{task_queue="docket"})
        for: 5m
        labels: {severity: critical}
        annotations: {summary: "No worker runs, so nothing is sent."}
      - alert: DocketDeliveriesFail
        expr: |
          sum by (backend) (rate(docket_attempts_total{outcome="failed"}[30m]))
            / sum by (backend) (rate(docket_attempts_total[30m])) > 0.5
        for: 15m
        labels: {severity: warning}
        annotations: {summary: "Most attempts by {{ $labels.backend }} fail."}
      - alert: DocketDeliveryOld
        expr: max(docket_oldest_undelivered_seconds) > 86400
        labels: {severity: warning}
        annotations: {summary: A delivery has waited for over a day.}
      - alert: DocketWorkWaits
        expr: max by (state) (docket_oldest_waiting_seconds{state=~"unplanned|held|sending|queued|replay|received|overdue"}) > 1800
        labels: {severity: warning}
        annotations: {summary: "Work has been {{ $labels.state }} for over half an hour."}
      - alert: DocketWorkFailed
        expr: max(docket_waiting{state="failed"}) > 0
        labels: {severity: warning}
        annotations: {summary: A notification or an event could not be planned.}
      - alert: DocketMailboxUnread
        expr: max(docket_oldest_waiting_seconds{state="mailbox"}) > 900
        labels: {severity: warning}
        annotations: {summary: The mailbox of bounces and replies cannot be read.}
      - alert: DocketRepairs
        expr: sum by (cause) (increase(docket_repairs_total[1h])) > 0
        labels: {severity: info}
        annotations: {summary: "The watchdog restarted work that was {{ $labels.cause }}."}
      - alert: DocketAPIErrors
        expr: |
          sum(rate(docket_http_request_duration_seconds_count{status=~"5..", route!="/readyz"}[5m]))
            / sum(rate(docket_http_request_duration_seconds_count[5m])) > 0.01
        for: 10m
        labels: {severity: critical}
        annotations: {summary: Over 1% of calls fail.}
      - alert: DocketAPISlow
        expr: histogram_quantile(0.95, sum by (le) (rate(docket_http_request_duration_seconds_bucket{route=~"/api/.*"}[5m]))) > 0.5
        for: 15m
        labels: {severity: warning}
        annotations: {summary: One call in twenty takes over half a second.}
      - alert: DocketWorkersBehind
        expr: histogram_quantile(0.95, sum by (le, task_queue) (rate(temporal_workflow_task_schedule_to_start_latency_seconds_bucket[5m]))) > 10
        for: 15m
        labels: {severity: warning}
        annotations: {summary: "Tasks on {{ $labels.task_queue }} wait for a worker."}
