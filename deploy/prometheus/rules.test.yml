# promtool test rules deploy/prometheus/rules.test.yml
rule_files: [rules.yml]
tests:
  - name: a healthy book raises nothing
    interval: 1m
    input_series:
      - {series: 'up{job="clearbook", book="main"}', values: 1x20}
      - {series: 'clearbook_engine_active{book="main", instance="a"}', values: 1x9 0x10}
      - {series: 'clearbook_engine_active{book="main", instance="b"}', values: 0x10 1x9}
      - {series: 'clearbook_ready{book="main", role="engine", instance="a"}', values: 1x20}
      - {series: 'clearbook_ready{book="main", role="engine", instance="b"}', values: 1x20}
      - {series: 'clearbook_lag_seconds{book="main", reader="engine"}', values: 0x9 8 0x9}
      - {series: 'clearbook_open_alerts{book="main", type="limit.approaching"}', values: 3x20}
      - {series: 'clearbook_open_alerts{book="main", type="deadline.stuck"}', values: 0x20}
      - {series: 'clearbook_rule_faults_total{book="main", within="event"}', values: 4x20}
      - {series: 'clearbook_open_transaction_seconds{book="main"}', values: 0x9 2 0x9}
      - {series: 'clearbook_webhook_lag_seconds{book="main", webhook="1"}', values: 0x9 40 0x9}
      - {series: 'clearbook_clock_overdue_seconds{book="main", instance="a"}', values: 0x20}
      - {series: 'clearbook_clock_overdue_seconds{book="main", instance="b"}', values: 0+60x9 0x10}
    promql_expr_test:
      - {expr: 'ALERTS{alertstate="firing"}', eval_time: 10m, exp_samples: []}
      - {expr: 'ALERTS{alertstate="firing"}', eval_time: 20m, exp_samples: []}

  - name: a book with every fault raises every alert
    interval: 1m
    input_series:
      - {series: 'up{job="clearbook", book="main"}', values: 0x20}
      - {series: 'clearbook_engine_active{book="main"}', values: 0x20}
      - {series: 'clearbook_ready{book="main", role="engine"}', values: 0x20}
      - {series: 'clearbook_restarts_total{book="main", role="engine"}', values: 0+2x20}
      - {series: 'clearbook_lag_seconds{book="main", reader="engine"}', values: 0+60x20}
      - {series: 'clearbook_snapshots_total{book="main", result="failed"}', values: 0x5 1x14}
      - {series: 'clearbook_outcomes_total{book="main", status="invalid"}', values: 0+1x20}
      - {series: 'clearbook_open_alerts{book="main", type="settlement.failed"}', values: 1x20}
      - {series: 'clearbook_open_alerts{book="main", type="clock.held"}', values: 1x20}
      - {series: 'clearbook_open_alerts{book="main", type="close.stuck"}', values: 1x20}
      - {series: 'clearbook_rule_faults_total{book="main", within="event"}', values: 0+1x20}
      - {series: 'clearbook_open_transaction_seconds{book="main"}', values: 0+60x20}
      - {series: 'clearbook_webhook_lag_seconds{book="main", webhook="1"}', values: 0+60x20}
      - {series: 'clearbook_engine_active{book="other", instance="engine"}', values: 1x20}
      - {series: 'clearbook_engine_active{book="other", instance="projector"}', values: 0x20}
      - {series: 'clearbook_clock_overdue_seconds{book="other", instance="engine"}', values: 0+60x20}
      - {series: 'clearbook_clock_overdue_seconds{book="other", instance="projector"}', values: 0x20}
    promql_expr_test:
      - expr: count(count by (alertname) (ALERTS{alertstate="firing"}))
        eval_time: 20m
        exp_samples: [{labels: "{}", value: 15}]
