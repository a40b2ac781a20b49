# promtool test rules tests/*.yml
rule_files: [../recording-rules.yml, ../alerts.yml]
evaluation_interval: 1m
group_eval_order:
  - spanledger-counters
  - spanledger-budgets
  - spanledger-alert-baselines
  - spanledger-alert-inputs
  - spanledger-budget-alerts
  - spanledger-usage-alerts
  - spanledger-health-alerts

tests:
  - name: Each threshold fires once, for two replicas
    interval: 1m
    input_series:
      - series: spanledger_budget_ratio{job="spanledger", instance="a", budget="Search", budget_id="b1"}
        values: 0.49 0.5 0.79 0.8 0.99 1.1
      - series: spanledger_budget_ratio{job="spanledger", instance="b", budget="Search", budget_id="b1"}
        values: 0.49 0.5 0.79 0.8 0.99 1.1
      - series: spanledger_budget_threshold{job="spanledger", instance="a", budget="Search", budget_id="b1", severity="info"}
        values: 0.5x5
      - series: spanledger_budget_threshold{job="spanledger", instance="a", budget="Search", budget_id="b1", severity="warning"}
        values: 0.8x5
      - series: spanledger_budget_threshold{job="spanledger", instance="a", budget="Search", budget_id="b1", severity="critical"}
        values: 1x5
    alert_rule_test:
      - { eval_time: 0m, alertname: SpanledgerBudgetNotice, exp_alerts: [] }
      - eval_time: 1m
        alertname: SpanledgerBudgetNotice
        exp_alerts:
          - exp_labels: { job: spanledger, severity: info, budget: Search, budget_id: b1 }
            exp_annotations:
              summary: A budget has passed its first threshold.
              description: >-
                Budget Search has used 50% of its limit.
              runbook: runbook.md#spanledgerbudgetnotice
              runbook_url: https://wiki.example.com/spanledger/runbook#spanledgerbudgetnotice
      - { eval_time: 2m, alertname: SpanledgerBudgetWarning, exp_alerts: [] }
      - eval_time: 3m
        alertname: SpanledgerBudgetWarning
        exp_alerts:
          - exp_labels: { job: spanledger, severity: warning, budget: Search, budget_id: b1 }
            exp_annotations:
              summary: A budget is nearly used up.
              description: >-
                Budget Search has used 80% of its limit. Cut its spend or approve an increase.
              runbook: runbook.md#spanledgerbudgetwarning
              runbook_url: https://wiki.example.com/spanledger/runbook#spanledgerbudgetwarning
      - { eval_time: 4m, alertname: SpanledgerBudgetExceeded, exp_alerts: [] }
      - eval_time: 5m
        alertname: SpanledgerBudgetExceeded
        exp_alerts:
          - exp_labels: { job: spanledger, severity: critical, budget: Search, budget_id: b1 }
            exp_annotations:
              summary: A budget is used up.
              description: >-
                Budget Search has used 110% of its limit. If the limit is hard, guarded calls are being denied.
              runbook: runbook.md#spanledgerbudgetexceeded
              runbook_url: https://wiki.example.com/spanledger/runbook#spanledgerbudgetexceeded

  - name: A restart does not resolve a budget alert, and a new period does
    interval: 1m
    input_series:
      - series: spanledger_budget_ratio{job="spanledger", instance="a", budget="Search", budget_id="b1"}
        values: 1 stale _ 1 0
      - series: spanledger_budget_threshold{job="spanledger", instance="a", budget="Search", budget_id="b1", severity="critical"}
        values: 1 stale _ 1 1
    alert_rule_test:
      - eval_time: 2m
        alertname: SpanledgerBudgetExceeded
        exp_alerts:
          - exp_labels: { job: spanledger, severity: critical, budget: Search, budget_id: b1 }
            exp_annotations:
              summary: A budget is used up.
              description: >-
                Budget Search has used 100% of its limit. If the limit is hard, guarded calls are being denied.
              runbook: runbook.md#spanledgerbudgetexceeded
              runbook_url: https://wiki.example.com/spanledger/runbook#spanledgerbudgetexceeded
      - { eval_time: 4m, alertname: SpanledgerBudgetExceeded, exp_alerts: [] }

  - name: $60 an hour is 43.2 times the even pace of $1,000 in 30 days
    interval: 1m
    input_series:
      - series: spanledger_budget_spend_usd{job="spanledger", instance="a", budget="Search", budget_id="b1"}
        values: 0+1x160
      - series: spanledger_budget_ratio{job="spanledger", instance="a", budget="Search", budget_id="b1"}
        values: 0+0.001x160
      - series: spanledger_budget_limit_usd{job="spanledger", instance="a", budget="Search", budget_id="b1"}
        values: 1000x160
      - series: spanledger_budget_start_timestamp_seconds{job="spanledger", instance="a", budget="Search", budget_id="b1"}
        values: 0x160
      - series: spanledger_budget_reset_timestamp_seconds{job="spanledger", instance="a", budget="Search", budget_id="b1"}
        values: 2592000x160
    alert_rule_test:
      - { eval_time: 130m, alertname: SpanledgerBudgetBurnRate, exp_alerts: [] }
      - eval_time: 150m
        alertname: SpanledgerBudgetBurnRate
        exp_alerts:
          - exp_labels: { job: spanledger, severity: warning, budget: Search, budget_id: b1 }
            exp_annotations:
              summary: A budget is on course to run out early.
              description: >-
                Budget Search is being spent at 43 times its even pace, and will run out before it resets.
              runbook: runbook.md#spanledgerbudgetburnrate
              runbook_url: https://wiki.example.com/spanledger/runbook#spanledgerbudgetburnrate

  - name: A fast burn does not matter two hours before the reset
    interval: 1m
    input_series:
      - series: spanledger_budget_spend_usd{job="spanledger", instance="a", budget="Search", budget_id="b1"}
        values: 0+1x160
      - series: spanledger_budget_ratio{job="spanledger", instance="a", budget="Search", budget_id="b1"}
        values: 0+0.001x160
      - series: spanledger_budget_limit_usd{job="spanledger", instance="a", budget="Search", budget_id="b1"}
        values: 1000x160
      - series: spanledger_budget_start_timestamp_seconds{job="spanledger", instance="a", budget="Search", budget_id="b1"}
        values: -2575800x160
      - series: spanledger_budget_reset_timestamp_seconds{job="spanledger", instance="a", budget="Search", budget_id="b1"}
        values: 16200x160
    alert_rule_test:
      - { eval_time: 150m, alertname: SpanledgerBudgetBurnRate, exp_alerts: [] }
