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
  - name: A model's very first unpriced calls fire, and re-pricing them resolves it
    interval: 1m
    input_series:
      - series: spanledger_labels_info{job="spanledger", instance="a", labels="project"}
        values: 1x30
      - series: spanledger_unpriced_calls_total{job="spanledger", instance="a", provider="openai", model="gpt-5", reason="no_price"}
        values: _x5 3x25
      - series: spanledger_unpriced_calls_reversed_total{job="spanledger", instance="a", provider="openai", model="gpt-5", reason="no_price"}
        values: _x20 3x10
      - series: spanledger_unpriced_calls_total{job="spanledger", instance="a", provider="openai", model="o3", reason="no_usage"}
        values: 0+5x30
    alert_rule_test:
      - eval_time: 15m
        alertname: SpanledgerUnpricedModel
        exp_alerts:
          - exp_labels: { job: spanledger, severity: warning, provider: openai, model: gpt-5 }
            exp_annotations:
              summary: A model has no price, so its spend is missing from the totals.
              description: >-
                3 calls to gpt-5 had no price in the last hour. Add a price or an alias, then re-price.
              runbook: runbook.md#spanledgerunpricedmodel
              runbook_url: https://wiki.example.com/spanledger/runbook#spanledgerunpricedmodel
      - { eval_time: 25m, alertname: SpanledgerUnpricedModel, exp_alerts: [] }

  - name: A fifth of the calls have no usage
    interval: 1m
    input_series:
      - series: spanledger_calls_total{job="spanledger", instance="a", tenant="acme", service="api", model="gpt-5", status="ok"}
        values: 0+10x40
      - series: spanledger_usage_missing_calls_total{job="spanledger", instance="a", tenant="acme", service="api", model="gpt-5", status="ok"}
        values: 0+2x40
    alert_rule_test:
      - eval_time: 40m
        alertname: SpanledgerUsageMissing
        exp_alerts:
          - exp_labels: { job: spanledger, severity: warning, tenant: acme, service: api, model: gpt-5 }
            exp_annotations:
              summary: Calls report no usage, so their spend is missing from the totals.
              description: >-
                20% of the calls from api of tenant acme to gpt-5 had no usage in the last hour. Check that its streams ask for
                usage.
              runbook: runbook.md#spanledgerusagemissing
              runbook_url: https://wiki.example.com/spanledger/runbook#spanledgerusagemissing

  - name: Failed calls without usage, and 1 % of the others, are not worth an alert
    interval: 1m
    input_series:
      - series: spanledger_calls_total{job="spanledger", instance="a", tenant="acme", service="api", model="gpt-5", status="ok"}
        values: 0+100x40
      - series: spanledger_usage_missing_calls_total{job="spanledger", instance="a", tenant="acme", service="api", model="gpt-5", status="ok"}
        values: 0+1x40
      - series: spanledger_usage_missing_calls_total{job="spanledger", instance="a", tenant="acme", service="api", model="gpt-5", status="error"}
        values: 0+50x40
    alert_rule_test:
      - { eval_time: 40m, alertname: SpanledgerUsageMissing, exp_alerts: [] }

  - name: 5 % of the calls fail, and then 25 %
    interval: 1m
    input_series:
      - series: spanledger_calls_total{job="spanledger", instance="a", provider="openai", model="gpt-5", status="ok"}
        values: 0+95x20 1975+75x20
      - series: spanledger_calls_total{job="spanledger", instance="a", provider="openai", model="gpt-5", status="error"}
        values: 0+5x20 125+25x20
    alert_rule_test:
      - { eval_time: 20m, alertname: SpanledgerErrorRate, exp_alerts: [] }
      - eval_time: 40m
        alertname: SpanledgerErrorRate
        exp_alerts:
          - exp_labels: { job: spanledger, severity: warning, provider: openai, model: gpt-5 }
            exp_annotations:
              summary: Many calls to a model fail.
              description: >-
                25% of the calls to gpt-5 at openai fail. Check the provider's status, and your rate limits.
              runbook: runbook.md#spanledgererrorrate
              runbook_url: https://wiki.example.com/spanledger/runbook#spanledgererrorrate

  - name: The cache serves 80 % of the input for three hours, and then none
    interval: 1m
    input_series:
      - series: spanledger_tokens_total{job="spanledger", instance="a", tenant="acme", service="api", model="gpt-5", token_type="cache_read"}
        values: 0+8000x180 1440000x90
      - series: spanledger_tokens_total{job="spanledger", instance="a", tenant="acme", service="api", model="gpt-5", token_type="input"}
        values: 0+2000x180 370000+10000x90
    alert_rule_test:
      - { eval_time: 180m, alertname: SpanledgerCacheHitCollapse, exp_alerts: [] }
      - eval_time: 260m
        alertname: SpanledgerCacheHitCollapse
        exp_alerts:
          - exp_labels: { job: spanledger, severity: warning, tenant: acme, service: api, model: gpt-5 }
            exp_annotations:
              summary: The prompt cache serves less than half of its usual share.
              description: >-
                The cache served 0% of the input from api of tenant acme to gpt-5 in the last hour. Look for a change near the
                start of the prompt.
              runbook: runbook.md#spanledgercachehitcollapse
              runbook_url: https://wiki.example.com/spanledger/runbook#spanledgercachehitcollapse
