# Run by `go test ./deploy`, or by `promtool test rules alerts_test.yml`. There is a sample a minute:
# 0x9 is ten samples of 0, _x9 is nine missing ones, and 0+5x9 counts up in fives.
rule_files: [alerts.yml]
evaluation_interval: 1m

tests:
  - name: a process stops answering
    interval: 1m
    input_series:
      - {series: 'up{job="docket", instance="a"}', values: 1x4 0 1x3 0x5}
    alert_rule_test:
      - {alertname: DocketDown, eval_time: 6m, exp_alerts: []}
      - alertname: DocketDown
        eval_time: 13m
        exp_alerts: &DocketDown
          - exp_labels: {severity: critical, job: docket, instance: a}
            exp_annotations: {summary: "a does not answer."}

  - name: one process of two loses its database
    interval: 1m
    input_series:
      - {series: 'up{job="docket", instance="a"}', values: 1x15}
      - {series: 'docket_outbox_rows{job="docket", instance="a"}', values: 0x4 stale}
      - {series: 'up{job="docket", instance="b"}', values: 1x15}
      - {series: 'docket_outbox_rows{job="docket", instance="b"}', values: 0x15}
    alert_rule_test:
      - {alertname: DocketDatabaseUnreachable, eval_time: 4m, exp_alerts: []}
      - alertname: DocketDatabaseUnreachable
        eval_time: 8m
        exp_alerts: &DocketDatabaseUnreachable
          - exp_labels: {severity: critical, job: docket, instance: a}
            exp_annotations: {summary: "a cannot read its database."}

  - name: the outbox is not emptied
    interval: 1m
    input_series:
      - {series: 'docket_outbox_lag_seconds{job="docket", instance="a"}', values: 0x9 60+60x10}
    alert_rule_test:
      - {alertname: DocketOutboxStuck, eval_time: 14m, exp_alerts: []}
      - alertname: DocketOutboxStuck
        eval_time: 18m
        exp_alerts: &DocketOutboxStuck
          - exp_labels: {severity: critical}
            exp_annotations: {summary: "Work does not reach Temporal."}

  - name: only the API is left
    interval: 1m
    input_series:
      - {series: 'temporal_num_pollers{job="docket", instance="a", task_queue="docket"}', values: 2x9 stale}
    alert_rule_test:
      - {alertname: DocketNoWorker, eval_time: 9m, exp_alerts: []}
      - alertname: DocketNoWorker
        eval_time: 16m
        exp_alerts: &DocketNoWorker
          - exp_labels: {severity: critical, task_queue: docket}
            exp_annotations: {summary: "No worker runs, so nothing is sent."}

  - name: 500 mails fail at once
    interval: 1m
    input_series:
      - {series: 'up{job="docket", instance="a"}', values: 1x120}
      - {series: 'process_start_time_seconds{job="docket", instance="a"}', values: -86400x120}
      - {series: 'docket_attempts_total{job="docket", instance="a", backend="email", outcome="failed", cause="rejected"}', values: 0x39 500x60}
      - {series: 'docket_attempts_total{job="docket", instance="a", backend="email", outcome="sent", cause=""}', values: 20x100}
    alert_rule_test:
      - {alertname: DocketDeliveriesFail, eval_time: 39m, exp_alerts: []}
      - alertname: DocketDeliveriesFail
        eval_time: 56m
        exp_alerts: &DocketDeliveriesFail
          - exp_labels: {severity: warning, backend: email}
            exp_annotations: {summary: "Most attempts by email fail."}
      - {alertname: DocketDeliveriesFail, eval_time: 75m, exp_alerts: []}

  - name: they fail before the first scrape of a new process
    interval: 1m
    input_series:
      - {series: 'up{job="docket", instance="a"}', values: _x40 1x60}
      - {series: 'process_start_time_seconds{job="docket", instance="a"}', values: _x40 2390x60}
      - {series: 'docket_attempts_total{job="docket", instance="a", backend="email", outcome="failed", cause="rejected"}', values: _x40 500x60}
      - {series: 'docket_attempts_total{job="docket", instance="a", backend="email", outcome="sent", cause=""}', values: _x40 0x60}
    alert_rule_test:
      - {alertname: DocketDeliveriesFail, eval_time: 57m, exp_alerts: *DocketDeliveriesFail}
      - {alertname: DocketDeliveriesFail, eval_time: 75m, exp_alerts: []}

  - name: they fail again after a restart, so that the counter shows no reset
    interval: 1m
    input_series:
      - {series: 'up{job="docket", instance="a"}', values: 1x100}
      - {series: 'process_start_time_seconds{job="docket", instance="a"}', values: -86400x39 2390x60}
      - {series: 'docket_attempts_total{job="docket", instance="a", backend="email", outcome="failed", cause="rejected"}', values: 500x100}
    alert_rule_test:
      - {alertname: DocketDeliveriesFail, eval_time: 39m, exp_alerts: []}
      - {alertname: DocketDeliveriesFail, eval_time: 56m, exp_alerts: *DocketDeliveriesFail}
      - {alertname: DocketDeliveriesFail, eval_time: 75m, exp_alerts: []}

  - name: a restart does not hide what failed before it
    interval: 1m
    input_series:
      - {series: 'up{job="docket", instance="a"}', values: 1x100}
      - {series: 'process_start_time_seconds{job="docket", instance="a"}', values: -86400x44 2690x60}
      - {series: 'docket_attempts_total{job="docket", instance="a", backend="email", outcome="failed", cause="rejected"}', values: 0x39 500x4 0x60}
    alert_rule_test:
      - {alertname: DocketDeliveriesFail, eval_time: 56m, exp_alerts: *DocketDeliveriesFail}

  - name: they fail for a cause that only an extension knows
    interval: 1m
    input_series:
      - {series: 'up{job="docket", instance="a"}', values: 1x120}
      - {series: 'process_start_time_seconds{job="docket", instance="a"}', values: -86400x120}
      - {series: 'docket_attempts_total{job="docket", instance="a", backend="email", outcome="failed", cause="quota"}', values: _x40 500x60}
    alert_rule_test:
      - {alertname: DocketDeliveriesFail, eval_time: 56m, exp_alerts: *DocketDeliveriesFail}
      - {alertname: DocketDeliveriesFail, eval_time: 75m, exp_alerts: []}

  - name: skipped mail does not hide failures
    interval: 1m
    input_series:
      - {series: 'up{job="docket", instance="a"}', values: 1x120}
      - {series: 'process_start_time_seconds{job="docket", instance="a"}', values: -86400x120}
      - {series: 'docket_attempts_total{job="docket", instance="a", backend="email", outcome="failed", cause="rejected"}', values: 0+2x60}
      - {series: 'docket_attempts_total{job="docket", instance="a", backend="email", outcome="skipped", cause=""}', values: 0+50x60}
    alert_rule_test:
      - {alertname: DocketDeliveriesFail, eval_time: 40m, exp_alerts: *DocketDeliveriesFail}

  - name: a few fail among many
    interval: 1m
    input_series:
      - {series: 'up{job="docket", instance="a"}', values: 1x120}
      - {series: 'process_start_time_seconds{job="docket", instance="a"}', values: -86400x120}
      - {series: 'docket_attempts_total{job="docket", instance="a", backend="email", outcome="failed", cause="rejected"}', values: 0+1x60}
      - {series: 'docket_attempts_total{job="docket", instance="a", backend="email", outcome="sent", cause=""}', values: 0+9x60}
    alert_rule_test:
      - {alertname: DocketDeliveriesFail, eval_time: 50m, exp_alerts: []}

  - name: a new Prometheus meets old failures
    interval: 1m
    input_series:
      - {series: 'up{job="docket", instance="a"}', values: 1x120}
      - {series: 'process_start_time_seconds{job="docket", instance="a"}', values: -86400x120}
      - {series: 'docket_attempts_total{job="docket", instance="a", backend="email", outcome="failed", cause="rejected"}', values: 500x60}
    alert_rule_test:
      - {alertname: DocketDeliveriesFail, eval_time: 20m, exp_alerts: []}
      - {alertname: DocketDeliveriesFail, eval_time: 50m, exp_alerts: []}

  - name: 500 mails wait for a parked server, as two processes report
    interval: 1m
    input_series:
      - {series: 'docket_waiting{job="docket", instance="a", state="retrying"}', values: 5x40}
      - {series: 'docket_waiting{job="docket", instance="a", state="parked"}', values: 60x19 495x20}
      - {series: 'docket_waiting{job="docket", instance="b", state="parked"}', values: 60x19 495x20}
      - {series: 'docket_waiting{job="docket", instance="a", state="digest"}', values: 900x40}
    alert_rule_test:
      - {alertname: DocketDeliveriesPileUp, eval_time: 19m, exp_alerts: []}
      - alertname: DocketDeliveriesPileUp
        eval_time: 31m
        exp_alerts: &DocketDeliveriesPileUp
          - exp_labels: {severity: warning}
            exp_annotations: {summary: "500 deliveries wait for a server that fails."}

  - name: a delivery grows a day old
    interval: 1m
    input_series:
      - {series: 'docket_oldest_undelivered_seconds{job="docket", instance="a"}', values: 86100+60x10}
    alert_rule_test:
      - {alertname: DocketDeliveryOld, eval_time: 4m, exp_alerts: []}
      - alertname: DocketDeliveryOld
        eval_time: 7m
        exp_alerts: &DocketDeliveryOld
          - exp_labels: {severity: warning}
            exp_annotations: {summary: "A delivery has waited for over a day."}

  - name: held mail waits too long, which a digest may
    interval: 1m
    input_series:
      - {series: 'docket_oldest_waiting_seconds{job="docket", instance="a", state="held"}', values: 0+60x40}
      - {series: 'docket_oldest_waiting_seconds{job="docket", instance="a", state="digest"}', values: 90000x40}
    alert_rule_test:
      - {alertname: DocketWorkWaits, eval_time: 29m, exp_alerts: []}
      - alertname: DocketWorkWaits
        eval_time: 32m
        exp_alerts: &DocketWorkWaits
          - exp_labels: {severity: warning, state: held}
            exp_annotations: {summary: "Work has been held for over half an hour."}

  - name: a notification cannot be planned
    interval: 1m
    input_series:
      - {series: 'docket_waiting{job="docket", instance="a", state="failed"}', values: 0x4 1x4}
      - {series: 'docket_waiting{job="docket", instance="a", state="retrying"}', values: 3x9}
    alert_rule_test:
      - {alertname: DocketWorkFailed, eval_time: 4m, exp_alerts: []}
      - alertname: DocketWorkFailed
        eval_time: 5m
        exp_alerts: &DocketWorkFailed
          - exp_labels: {severity: warning}
            exp_annotations: {summary: "A notification or an event could not be planned."}

  - name: the mailbox cannot be read
    interval: 1m
    input_series:
      - {series: 'docket_oldest_waiting_seconds{job="docket", instance="a", state="mailbox"}', values: 0+60x20}
    alert_rule_test:
      - {alertname: DocketMailboxUnread, eval_time: 14m, exp_alerts: []}
      - alertname: DocketMailboxUnread
        eval_time: 17m
        exp_alerts: &DocketMailboxUnread
          - exp_labels: {severity: warning}
            exp_annotations: {summary: "The mailbox of bounces and replies cannot be read."}

  - name: the watchdog restarts work
    interval: 1m
    input_series:
      - {series: 'up{job="docket", instance="a"}', values: 1x120}
      - {series: 'process_start_time_seconds{job="docket", instance="a"}', values: -86400x120}
      - {series: 'docket_repairs_total{job="docket", instance="a", kind="request", cause="lost"}', values: 4x9 5x80}
    alert_rule_test:
      - {alertname: DocketRepairs, eval_time: 9m, exp_alerts: []}
      - alertname: DocketRepairs
        eval_time: 10m
        exp_alerts: &DocketRepairs
          - exp_labels: {severity: info, cause: lost}
            exp_annotations: {summary: "The watchdog restarted work that was lost."}
      - {alertname: DocketRepairs, eval_time: 75m, exp_alerts: []}

  - name: it does so as the worker starts, before the first scrape
    interval: 1m
    input_series:
      - {series: 'up{job="docket", instance="a"}', values: _x10 1x80}
      - {series: 'process_start_time_seconds{job="docket", instance="a"}', values: _x10 590x80}
      - {series: 'docket_repairs_total{job="docket", instance="a", kind="request", cause="lost"}', values: _x10 12x80}
      - {series: 'docket_repairs_total{job="docket", instance="a", kind="request", cause="ended"}', values: _x10 0x80}
    alert_rule_test:
      - {alertname: DocketRepairs, eval_time: 12m, exp_alerts: *DocketRepairs}
      - {alertname: DocketRepairs, eval_time: 75m, exp_alerts: []}

  - name: calls keep failing
    interval: 1m
    input_series:
      - {series: 'up{job="docket", instance="a"}', values: 1x120}
      - {series: 'process_start_time_seconds{job="docket", instance="a"}', values: -86400x120}
      - {series: 'docket_http_request_duration_seconds_count{job="docket", instance="a", route="/api/requests", status="200"}', values: 0+100x40}
      - {series: 'docket_http_request_duration_seconds_count{job="docket", instance="a", route="/api/requests", status="503"}', values: _x20 5+5x20}
      - {series: 'docket_http_request_duration_seconds_count{job="docket", instance="a", route="/readyz", status="503"}', values: 0+12x40}
    alert_rule_test:
      - {alertname: DocketAPIErrors, eval_time: 19m, exp_alerts: []}
      - alertname: DocketAPIErrors
        eval_time: 31m
        exp_alerts: &DocketAPIErrors
          - exp_labels: {severity: critical}
            exp_annotations: {summary: "Over 1% of calls fail."}

  - name: each failure is the first of its route
    interval: 1m
    input_series:
      - {series: 'up{job="docket", instance="a"}', values: 1x120}
      - {series: 'process_start_time_seconds{job="docket", instance="a"}', values: -86400x120}
      - {series: 'docket_http_request_duration_seconds_count{job="docket", instance="a", route="/api/requests", status="200"}', values: 0+5x40}
      - {series: 'docket_http_request_duration_seconds_count{job="docket", instance="a", route="/api/requests", status="500"}', values: _x10 1x30}
      - {series: 'docket_http_request_duration_seconds_count{job="docket", instance="a", route="/api/tokens", status="500"}', values: _x14 1x30}
      - {series: 'docket_http_request_duration_seconds_count{job="docket", instance="a", route="/api/deliveries", status="500"}', values: _x18 1x30}
    alert_rule_test:
      - {alertname: DocketAPIErrors, eval_time: 21m, exp_alerts: *DocketAPIErrors}
      - {alertname: DocketAPIErrors, eval_time: 30m, exp_alerts: []}

  - name: one burst of failed calls wakes nobody
    interval: 1m
    input_series:
      - {series: 'up{job="docket", instance="a"}', values: 1x120}
      - {series: 'process_start_time_seconds{job="docket", instance="a"}', values: -86400x120}
      - {series: 'docket_http_request_duration_seconds_count{job="docket", instance="a", route="/api/requests", status="503"}', values: _x10 500x30}
    alert_rule_test:
      - {alertname: DocketAPIErrors, eval_time: 14m, exp_alerts: []}
      - {alertname: DocketAPIErrors, eval_time: 21m, exp_alerts: []}

  - name: the API slows down, and slow pages do not count
    interval: 1m
    input_series:
      - {series: 'up{job="docket", instance="a"}', values: 1x120}
      - {series: 'process_start_time_seconds{job="docket", instance="a"}', values: -86400x120}
      - {series: 'docket_http_request_duration_seconds_bucket{job="docket", instance="a", route="/api/requests", le="0.5"}', values: 0+100x19 1950+50x30}
      - {series: 'docket_http_request_duration_seconds_bucket{job="docket", instance="a", route="/api/requests", le="1"}', values: 0+100x50}
      - {series: 'docket_http_request_duration_seconds_bucket{job="docket", instance="a", route="/api/requests", le="+Inf"}', values: 0+100x50}
      - {series: 'docket_http_request_duration_seconds_bucket{job="docket", instance="a", route="/admin", le="0.5"}', values: 0x50}
      - {series: 'docket_http_request_duration_seconds_bucket{job="docket", instance="a", route="/admin", le="1"}', values: 0+100x50}
      - {series: 'docket_http_request_duration_seconds_bucket{job="docket", instance="a", route="/admin", le="+Inf"}', values: 0+100x50}
    alert_rule_test:
      - {alertname: DocketAPISlow, eval_time: 19m, exp_alerts: []}
      - alertname: DocketAPISlow
        eval_time: 40m
        exp_alerts: &DocketAPISlow
          - exp_labels: {severity: warning}
            exp_annotations: {summary: "One call in twenty takes over half a second."}

  - name: tasks wait from the start of a worker
    interval: 1m
    input_series:
      - {series: 'up{job="docket", instance="a"}', values: 1x50}
      - {series: 'process_start_time_seconds{job="docket", instance="a"}', values: -10x50}
      - {series: 'temporal_workflow_task_schedule_to_start_latency_seconds_bucket{job="docket", instance="a", task_queue="docket", le="10"}', values: 0x19 100+100x30}
      - {series: 'temporal_workflow_task_schedule_to_start_latency_seconds_bucket{job="docket", instance="a", task_queue="docket", le="60"}', values: 500+100x50}
      - {series: 'temporal_workflow_task_schedule_to_start_latency_seconds_bucket{job="docket", instance="a", task_queue="docket", le="+Inf"}', values: 500+100x50}
    alert_rule_test:
      - alertname: DocketWorkersBehind
        eval_time: 17m
        exp_alerts: &DocketWorkersBehind
          - exp_labels: {severity: warning, task_queue: docket}
            exp_annotations: {summary: "Tasks on docket wait for a worker."}
      - {alertname: DocketWorkersBehind, eval_time: 30m, exp_alerts: []}
