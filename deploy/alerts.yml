# Sample Prometheus rules, for a scrape job named docket. docs/runbook.md says what to do about each.
groups:
  - name: docket
    rules:
      # increase() misses what a counter held when it was first scraped. So these take the whole value of one
      # that began within the window: because its process did, or because it was not there at an earlier scrape.
      - record: docket:attempts:increase30m
        expr: |
          sum by (backend, outcome, cause) (
               docket_attempts_total > increase(docket_attempts_total[30m])
                 and on (job, instance) time() - process_start_time_seconds < 1800
            or (docket_attempts_total unless docket_attempts_total offset 30m)
                 and on (job, instance) up offset 30m == 1
            or increase(docket_attempts_total[30m])
          )
      - record: docket:repairs:increase1h
        expr: |
          sum by (cause) (
               docket_repairs_total > increase(docket_repairs_total[1h])
                 and on (job, instance) time() - process_start_time_seconds < 3600
            or (docket_repairs_total unless docket_repairs_total offset 1h)
                 and on (job, instance) up offset 1h == 1
            or increase(docket_repairs_total[1h])
          )
      - record: docket:calls:increase5m
        expr: |
          sum by (route, status) (
               docket_http_request_duration_seconds_count > increase(docket_http_request_duration_seconds_count[5m])
                 and on (job, instance) time() - process_start_time_seconds < 300
            or (docket_http_request_duration_seconds_count unless docket_http_request_duration_seconds_count offset 5m)
                 and on (job, instance) up offset 5m == 1
            or increase(docket_http_request_duration_seconds_count[5m])
          )
      - record: docket:api_seconds_bucket:increase5m
        expr: |
          sum by (le) (
               docket_http_request_duration_seconds_bucket{route=~"/api/.*"} > increase(docket_http_request_duration_seconds_bucket{route=~"/api/.*"}[5m])
                 and on (job, instance) time() - process_start_time_seconds < 300
            or (docket_http_request_duration_seconds_bucket{route=~"/api/.*"} unless docket_http_request_duration_seconds_bucket{route=~"/api/.*"} offset 5m)
                 and on (job, instance) up offset 5m == 1
            or increase(docket_http_request_duration_seconds_bucket{route=~"/api/.*"}[5m])
          )
      - record: docket:task_wait_seconds_bucket:increase5m
        expr: |
          sum by (le, task_queue) (
               temporal_workflow_task_schedule_to_start_latency_seconds_bucket > increase(temporal_workflow_task_schedule_to_start_latency_seconds_bucket[5m])
                 and on (job, instance) time() - process_start_time_seconds < 300
            or (temporal_workflow_task_schedule_to_start_latency_seconds_bucket unless temporal_workflow_task_schedule_to_start_latency_seconds_bucket offset 5m)
                 and on (job, instance) up offset 5m == 1
            or increase(temporal_workflow_task_schedule_to_start_latency_seconds_bucket[5m])
          )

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
          sum by (backend) (docket:attempts:increase30m{outcome="failed"})
            / sum by (backend) (docket:attempts:increase30m{outcome!="skipped"}) > 0.5
        for: 15m
        labels: {severity: warning}
        annotations: {summary: "Most attempts by {{ $labels.backend }} fail."}
      # A failing server is parked after a few attempts, and the rest of its deliveries wait without one.
      - alert: DocketDeliveriesPileUp
        expr: sum(max by (state) (docket_waiting{state=~"retrying|parked"})) >= 100
        for: 10m
        labels: {severity: warning}
        annotations: {summary: "{{ $value }} deliveries wait for a server that fails."}
      - alert: DocketDeliveryOld
        expr: max(docket_oldest_undelivered_seconds) > 86400
        labels: {severity: warning}
        annotations: {summary: A delivery has waited for over a day.}
      - alert: DocketWorkWaits
        expr: max by (state) (docket_oldest_waiting_seconds{state=~"unplanned|held|sending|queued|replay|unread|unreadable|received|overdue"}) > 1800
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
        expr: docket:repairs:increase1h > 0
        labels: {severity: info}
        annotations: {summary: "The watchdog restarted work that was {{ $labels.cause }}."}
      - alert: DocketAPIErrors
        expr: |
          sum(docket:calls:increase5m{status=~"5..", route!="/readyz"})
            / sum(docket:calls:increase5m) > 0.01
        for: 10m
        labels: {severity: critical}
        annotations: {summary: Over 1% of calls fail.}
      - alert: DocketAPISlow
        expr: histogram_quantile(0.95, docket:api_seconds_bucket:increase5m) > 0.5
        for: 15m
        labels: {severity: warning}
        annotations: {summary: One call in twenty takes over half a second.}
      - alert: DocketWorkersBehind
        expr: histogram_quantile(0.95, docket:task_wait_seconds_bucket:increase5m) > 10
        for: 15m
        labels: {severity: warning}
        annotations: {summary: "Tasks on {{ $labels.task_queue }} wait for a worker."}
