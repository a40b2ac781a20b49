# promtool test rules tests/*.yml
rule_files: [../recording-rules.yml, ../alerts.yml]
evaluation_interval: 10m
group_eval_order:
  - spanledger-counters
  - spanledger-budgets
  - spanledger-alert-baselines
  - spanledger-alert-inputs
  - spanledger-budget-alerts
  - spanledger-usage-alerts
  - spanledger-health-alerts

tests:
  - name: A project goes from $6 to $600 an hour, and one that always spends $600 is no spike
    interval: 10m
    input_series:
      - series: spanledger_labels_info{job="spanledger", instance="a", labels="project"}
        values: 1x180
      - series: spanledger_cost_usd_total{job="spanledger", instance="a", tenant="acme", project="search"}
        values: 0+1x30 130+100x20
      - series: spanledger_cost_usd_total{job="spanledger", instance="a", tenant="acme", project="steady"}
        values: 0+100x50
    alert_rule_test:
      - { eval_time: 5h, alertname: SpanledgerSpendSpike, exp_alerts: [] }
      - { eval_time: 5h, alertname: SpanledgerRunawaySpend, exp_alerts: [] }
      - eval_time: 7h
        alertname: SpanledgerSpendSpike
        exp_alerts:
          - exp_labels: { job: spanledger, severity: warning, tenant: acme, project: search }
            exp_annotations:
              summary: A project spends far more than it usually does.
              description: >-
                Project search of tenant acme spent $600.00 in the last hour. Look for a loop, or a change of model.
              runbook: runbook.md#spanledgerspendspike
              runbook_url: https://wiki.example.com/spanledger/runbook#spanledgerspendspike
      - eval_time: 7h
        alertname: SpanledgerRunawaySpend
        exp_alerts:
          - exp_labels: { job: spanledger, severity: critical, tenant: acme, project: search }
            exp_annotations:
              summary: A project's spend has run away.
              description: >-
                Project search of tenant acme spent $600.00 in the last hour. Look for a loop, or a change of model.
              runbook: runbook.md#spanledgerrunawayspend
              runbook_url: https://wiki.example.com/spanledger/runbook#spanledgerrunawayspend
      - { eval_time: 7h, alertname: SpanledgerWidespreadSpike, exp_alerts: [] }

  - name: Two projects do so together
    interval: 10m
    input_series:
      - series: spanledger_labels_info{job="spanledger", instance="a", labels="project"}
        values: 1x180
      - series: spanledger_cost_usd_total{job="spanledger", instance="a", tenant="acme", project="search"}
        values: 0+1x30 130+100x20
      - series: spanledger_cost_usd_total{job="spanledger", instance="a", tenant="acme", project="chat"}
        values: 0+1x30 130+100x20
    alert_rule_test:
      - eval_time: 7h
        alertname: SpanledgerWidespreadSpike
        exp_alerts:
          - exp_labels: { job: spanledger, severity: critical }
            exp_annotations:
              summary: Several projects spend far more than they usually do.
              description: >-
                Together they spent $1188.00 more in the last hour than in their busiest ones. Look for a cause that
                they share, such as a release or a change of model.
              runbook: runbook.md#spanledgerwidespreadspike
              runbook_url: https://wiki.example.com/spanledger/runbook#spanledgerwidespreadspike

  - name: Spend that is taken back is no spike
    interval: 10m
    input_series:
      - series: spanledger_labels_info{job="spanledger", instance="a", labels="project"}
        values: 1x180
      - series: spanledger_cost_usd_total{job="spanledger", instance="a", tenant="acme", project="search"}
        values: 0+1x30 130+100x20
      - series: spanledger_cost_reversed_usd_total{job="spanledger", instance="a", tenant="acme", project="search"}
        values: 0x30 99+99x20
    alert_rule_test:
      - { eval_time: 7h, alertname: SpanledgerSpendSpike, exp_alerts: [] }
      - { eval_time: 7h, alertname: SpanledgerRunawaySpend, exp_alerts: [] }

  - name: A receiver that was busy for a whole day falls silent
    interval: 10m
    input_series:
      - series: spanledger_spans_accepted_total{job="spanledger", instance="a"}
        values: 0+200x160 32000x10
    alert_rule_test:
      - { eval_time: 26h, alertname: SpanledgerIngestStalled, exp_alerts: [] }
      - eval_time: 28h
        alertname: SpanledgerIngestStalled
        exp_alerts:
          - exp_labels: { job: spanledger, severity: warning }
            exp_annotations:
              summary: Spans have stopped arriving.
              description: >-
                No replica of spanledger has stored a span for 30 minutes, at a time that is usually busy. Check the
                exporters' logs.
              runbook: runbook.md#spanledgeringeststalled
              runbook_url: https://wiki.example.com/spanledger/runbook#spanledgeringeststalled

  - name: A receiver that is seldom used is not stalled
    interval: 10m
    input_series:
      - series: spanledger_spans_accepted_total{job="spanledger", instance="a"}
        values: 0+1x160 160x10
    alert_rule_test:
      - { eval_time: 28h, alertname: SpanledgerIngestStalled, exp_alerts: [] }
