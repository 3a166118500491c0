# Scrape every engine, projector, scheduler, webhook sender and API as the job "clearbook", with a
# label "book".
# Each alert's section of docs/runbook.md is named in "runbook".
groups:
  - name: clearbook
    rules:
      - alert: ClearbookServiceDown
        expr: up{job="clearbook"} == 0 or absent(up{job="clearbook"})
        for: 2m
        labels: {severity: page}
        annotations: {runbook: A service has stopped}

      - alert: ClearbookNoActiveEngine
        expr: max by (book) (clearbook_engine_active) == 0
        for: 1m
        labels: {severity: page}
        annotations: {runbook: No engine is active}

      - alert: ClearbookNoStandby
        expr: sum by (book) (clearbook_ready{role="engine"}) < 2
        for: 10m
        labels: {severity: ticket}
        annotations: {runbook: An engine was killed or froze}

      - alert: ClearbookNotReady
        expr: clearbook_ready == 0
        for: 5m
        labels: {severity: page}
        annotations: {runbook: A server cannot be reached}

      - alert: ClearbookKeepsRestarting
        expr: increase(clearbook_restarts_total[10m]) > 5
        labels: {severity: ticket}
        annotations: {runbook: A server cannot be reached}

      - alert: ClearbookLagging
        expr: max by (book, reader) (clearbook_lag_seconds) > 60
        for: 1m
        labels: {severity: page}
        annotations: {runbook: Records are waiting}

      - alert: ClearbookOpenTransaction
        expr: max by (book) (clearbook_open_transaction_seconds) > 30
        labels: {severity: page}
        annotations: {runbook: A publisher's transaction is open}

      - alert: ClearbookDeadlinesDoNotPass
        expr: max by (book) (clearbook_clock_overdue_seconds * clearbook_engine_active) > 60
        for: 1m
        labels: {severity: page}
        annotations: {runbook: Deadlines do not pass}

      - alert: ClearbookClockHeld
        expr: max by (book) (clearbook_open_alerts{type="clock.held"}) > 0
        labels: {severity: page}
        annotations: {runbook: The book is held for the clock}

      - alert: ClearbookRuleFault
        expr: >-
          sum by (book) (increase(clearbook_rule_faults_total[10m])) > 0
          or max by (book) (clearbook_open_alerts{type="rule.failed"}) > 0
        labels: {severity: page}
        annotations: {runbook: A rule has failed}

      - alert: ClearbookStuck
        expr: max by (book, type) (clearbook_open_alerts{type=~"deadline.stuck|close.stuck"}) > 0
        labels: {severity: page}
        annotations: {runbook: A deadline or a close is stuck}

      - alert: ClearbookSnapshotsFail
        expr: increase(clearbook_snapshots_total{result="failed"}[1h]) > 0
        labels: {severity: ticket}
        annotations: {runbook: A checkpoint is passed over or cannot be written}

      - alert: ClearbookInvalidEvents
        expr: sum by (book) (increase(clearbook_outcomes_total{status="invalid"}[10m])) > 0
        labels: {severity: ticket}
        annotations: {runbook: A publisher sends invalid events}

      - alert: ClearbookWebhookBehind
        expr: max by (book, webhook) (clearbook_webhook_lag_seconds) > 600
        labels: {severity: ticket}
        annotations: {runbook: A webhook is behind}

      - alert: ClearbookBreachOpen
        expr: >-
          max by (book, type) (clearbook_open_alerts{
            type=~"limit.pay_out_breached|prefunding.missed|settlement.failed"}) > 0
        labels: {severity: risk}
        annotations: {runbook: A member is in breach}
