# Generated from deploy/src/alerts/, which gives the reason for each rule. Load recording-rules.yml too.
# The runbook says which severities page, and when to change a rule's figures.
groups:
  - name: spanledger-alert-baselines
    interval: 5m
    rules:
      - record: spanledger:project_cost_usd:calm_increase1h
        expr: |-
          spanledger:project_cost_usd:live_increase1h offset 2h
            unless max_over_time(spanledger:project_cost_usd:excess1h[3h]) > 50
            unless (max_over_time(spanledger:project_cost_usd:excess1h[3h]) and last_over_time(spanledger:project_cost_usd:usual_peak1h[2h] offset 1d))
      - record: spanledger:project_cost_usd:usual_peak1h
        expr: max_over_time(spanledger:project_cost_usd:calm_increase1h[8d])
      - record: spanledger:usual_spend:learned
        expr: |-
          count_over_time((
            spanledger:labels:seen offset 2h and on (job) last_over_time(spanledger:project_cost_usd:usual_peak1h[1h])
            and on () (day_of_week(vector(time() - 7200)) > 0 < 6)
          )[8d:1h]) >= 24
  - name: spanledger-alert-inputs
    rules:
      - record: spanledger:ledger:unseen
        expr: |-
          group by (job) (last_over_time(spanledger_database_up[1d]))
            unless on (job) spanledger_database_up == 1
      - record: spanledger:project_cost_usd:live_increase1h
        expr: sum by (job, tenant, project) (spanledger:cost_usd:live_increase1h)
      - record: spanledger:project_cost_usd:excess1h
        expr: |-
          (spanledger:project_cost_usd:live_increase1h - (last_over_time(spanledger:project_cost_usd:usual_peak1h[2h]) or 0 * spanledger:project_cost_usd:live_increase1h))
            and spanledger:project_cost_usd:live_increase1h > 2 * (last_over_time(spanledger:project_cost_usd:usual_peak1h[2h]) or 0 * spanledger:project_cost_usd:live_increase1h)
            and (spanledger:project_cost_usd:live_increase1h and on (job) (last_over_time(spanledger:usual_spend:learned[2h]) and spanledger:labels:seen)
              or spanledger:project_cost_usd:live_increase1h > 200 and spanledger:project_cost_usd:live_increase1h > 20 * (last_over_time(spanledger:project_cost_usd:usual_peak1h[2h]) or 0 * spanledger:project_cost_usd:live_increase1h)
                and on (job) last_over_time(spanledger:project_cost_usd:usual_peak1h[1h] offset 1h)
                and on (job) (spanledger:labels:seen and last_over_time(spanledger:labels:seen[1d] offset 3h)))
            unless spanledger:project_cost_usd:live_increase1h <= 2 * max_over_time(spanledger:project_cost_usd:live_increase1h[3h] offset 166h30m)
      - record: spanledger:accepted:increase30m
        expr: |-
          sum by (job) (
            increase(spanledger_spans_accepted_total[30m])
            or label_replace(increase(spanledger_log_records_accepted_total[30m]), "signal", "logs", "", "")
          )
  - name: spanledger-budget-alerts
    rules:
      - alert: SpanledgerBudgetNotice
        expr: |-
          spanledger:budget_ratio:max >= ignoring (severity) spanledger:budget_threshold:max{severity="info"}
          or -group without (alertname, alertstate, severity) (ALERTS{alertname="SpanledgerBudgetNotice", alertstate="firing"})
            and on (job) last_over_time(spanledger:ledger:unseen[3m])
        labels:
          severity: info
        annotations:
          summary: A budget has passed its first threshold.
          description: "{{ if lt $value 0.0 }}It was firing when Prometheus lost sight of the ledger, and stays until that is back.{{ else }}Budget {{ $labels.budget }}{{ with $labels.tenant }} of tenant {{ . }}{{ end }} has used {{ $value | humanizePercentage }} of its limit.{{ end }}"
          runbook: runbook.md#spanledgerbudgetnotice
          runbook_url: https://wiki.example.com/spanledger/runbook#spanledgerbudgetnotice
      - alert: SpanledgerBudgetWarning
        expr: |-
          spanledger:budget_ratio:max >= ignoring (severity) spanledger:budget_threshold:max{severity="warning"}
          or -group without (alertname, alertstate, severity) (ALERTS{alertname="SpanledgerBudgetWarning", alertstate="firing"})
            and on (job) last_over_time(spanledger:ledger:unseen[3m])
        labels:
          severity: warning
        annotations:
          summary: A budget is nearly used up.
          description: "{{ if lt $value 0.0 }}It was firing when Prometheus lost sight of the ledger, and stays until that is back.{{ else }}Budget {{ $labels.budget }}{{ with $labels.tenant }} of tenant {{ . }}{{ end }} has used {{ $value | humanizePercentage }} of its limit. Cut its spend or approve an increase.{{ end }}"
          runbook: runbook.md#spanledgerbudgetwarning
          runbook_url: https://wiki.example.com/spanledger/runbook#spanledgerbudgetwarning
      - alert: SpanledgerBudgetExceeded
        expr: |-
          spanledger:budget_ratio:max >= ignoring (severity) spanledger:budget_threshold:max{severity="critical"}
          or -group without (alertname, alertstate, severity) (ALERTS{alertname="SpanledgerBudgetExceeded", alertstate="firing"})
            and on (job) last_over_time(spanledger:ledger:unseen[3m])
        labels:
          severity: critical
        annotations:
          summary: A budget is used up.
          description: "{{ if lt $value 0.0 }}It was firing when Prometheus lost sight of the ledger, and stays until that is back.{{ else }}Budget {{ $labels.budget }}{{ with $labels.tenant }} of tenant {{ . }}{{ end }} has used {{ $value | humanizePercentage }} of its limit. If the limit is hard, guarded calls are being denied.{{ end }}"
          runbook: runbook.md#spanledgerbudgetexceeded
          runbook_url: https://wiki.example.com/spanledger/runbook#spanledgerbudgetexceeded
      - alert: SpanledgerBudgetBurnRate
        expr: |-
          spanledger:budget_burn:ratio1h > 6
            and (spanledger:budget_spend_usd:max - min_over_time(spanledger:budget_spend_usd:max[6h]))
              / spanledger:budget_limit_usd:max * (spanledger:budget_reset_timestamp_seconds:max - spanledger:budget_start_timestamp_seconds:max) / (6 * 3600) > 6
            and spanledger:budget_ratio:max < 1
            and spanledger:budget_ratio:max + spanledger:budget_burn:ratio1h
              * (spanledger:budget_reset_timestamp_seconds:max - time())
              / (spanledger:budget_reset_timestamp_seconds:max - spanledger:budget_start_timestamp_seconds:max) > 1
          or -group without (alertname, alertstate, severity) (ALERTS{alertname="SpanledgerBudgetBurnRate", alertstate="firing"})
            and on (job) last_over_time(spanledger:ledger:unseen[3m])
        for: 90m
        keep_firing_for: 1h
        labels:
          severity: warning
        annotations:
          summary: A budget is on course to run out early.
          description: '{{ if lt $value 0.0 }}It was firing when Prometheus lost sight of the ledger, and stays until that is back.{{ else }}Budget {{ $labels.budget }}{{ with $labels.tenant }} of tenant {{ . }}{{ end }} is being spent at {{ $value | printf "%.0f" }} times its even pace, and will run out before it resets.{{ end }}'
          runbook: runbook.md#spanledgerbudgetburnrate
          runbook_url: https://wiki.example.com/spanledger/runbook#spanledgerbudgetburnrate
  - name: spanledger-usage-alerts
    rules:
      - alert: SpanledgerSpendSpike
        expr: |-
          spanledger:project_cost_usd:live_increase1h > 10 and spanledger:project_cost_usd:excess1h
          or -group without (alertname, alertstate, severity) (ALERTS{alertname="SpanledgerSpendSpike", alertstate="firing"})
            and on (job) last_over_time(spanledger:ledger:unseen[1h])
        for: 20m
        keep_firing_for: 15m
        labels:
          severity: warning
        annotations:
          summary: A project spends far more than it usually does.
          description: '{{ if lt $value 0.0 }}It was firing when Prometheus lost sight of the ledger, and stays until that is back.{{ else }}Project {{ or $labels.project "(none)" }}{{ with $labels.tenant }} of tenant {{ . }}{{ end }} spent ${{ $value | printf "%.2f" }} in the last hour. Look for a loop, or a change of model.{{ end }}'
          runbook: runbook.md#spanledgerspendspike
          runbook_url: https://wiki.example.com/spanledger/runbook#spanledgerspendspike
      - alert: SpanledgerRunawaySpend
        expr: |-
          spanledger:project_cost_usd:live_increase1h and spanledger:project_cost_usd:excess1h > 50
          or -group without (alertname, alertstate, severity) (ALERTS{alertname="SpanledgerRunawaySpend", alertstate="firing"})
            and on (job) last_over_time(spanledger:ledger:unseen[1h])
        for: 10m
        keep_firing_for: 1h
        labels:
          severity: critical
        annotations:
          summary: A project's spend has run away.
          description: '{{ if lt $value 0.0 }}It was firing when Prometheus lost sight of the ledger, and stays until that is back.{{ else }}Project {{ or $labels.project "(none)" }}{{ with $labels.tenant }} of tenant {{ . }}{{ end }} spent ${{ $value | printf "%.2f" }} in the last hour. Look for a loop, or a change of model.{{ end }}'
          runbook: runbook.md#spanledgerrunawayspend
          runbook_url: https://wiki.example.com/spanledger/runbook#spanledgerrunawayspend
      - alert: SpanledgerWidespreadSpike
        expr: |-
          sum by (job) (spanledger:project_cost_usd:excess1h)
            and (sum by (job) (spanledger:project_cost_usd:excess1h) - max by (job) (spanledger:project_cost_usd:excess1h)) > 50
            and (sum by (job) (spanledger:project_cost_usd:excess1h) - max by (job) (spanledger:project_cost_usd:excess1h)) > 0.1 * sum by (job) (spanledger:project_cost_usd:live_increase1h)
          or -group without (alertname, alertstate, severity) (ALERTS{alertname="SpanledgerWidespreadSpike", alertstate="firing"})
            and on (job) last_over_time(spanledger:ledger:unseen[1h])
        for: 10m
        keep_firing_for: 1h
        labels:
          severity: critical
        annotations:
          summary: Several projects spend far more than they usually do.
          description: '{{ if lt $value 0.0 }}It was firing when Prometheus lost sight of the ledger, and stays until that is back.{{ else }}Together they spent ${{ $value | printf "%.2f" }} more in the last hour than in their busiest ones. Look for a cause that they share, such as a release or a change of model.{{ end }}'
          runbook: runbook.md#spanledgerwidespreadspike
          runbook_url: https://wiki.example.com/spanledger/runbook#spanledgerwidespreadspike
      - alert: SpanledgerUnpricedModel
        expr: |-
          sum by (job, provider, model) (spanledger:unpriced_calls:live_increase1h{reason="no_price"}) > 0.5
          or -group without (alertname, alertstate, severity) (ALERTS{alertname="SpanledgerUnpricedModel", alertstate="firing"})
            and on (job) last_over_time(spanledger:ledger:unseen[3m])
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: A model has no price, so its spend is missing from the totals.
          description: '{{ if lt $value 0.0 }}It was firing when Prometheus lost sight of the ledger, and stays until that is back.{{ else }}{{ $value | printf "%.0f" }} calls to {{ or $labels.model "an unnamed model" }} had no price in the last hour. Add a price or an alias, then re-price.{{ end }}'
          runbook: runbook.md#spanledgerunpricedmodel
          runbook_url: https://wiki.example.com/spanledger/runbook#spanledgerunpricedmodel
      - alert: SpanledgerUsageMissing
        expr: |-
          (sum by (job, tenant, service, model) (spanledger:usage_missing_calls:live_increase1h{status="ok"}) >= 10)
            / sum by (job, tenant, service, model) (spanledger:calls:live_increase1h{status="ok"}) > 0.05
          or -group without (alertname, alertstate, severity) (ALERTS{alertname="SpanledgerUsageMissing", alertstate="firing"})
            and on (job) last_over_time(spanledger:ledger:unseen[3m])
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: Calls report no usage, so their spend is missing from the totals.
          description: '{{ if lt $value 0.0 }}It was firing when Prometheus lost sight of the ledger, and stays until that is back.{{ else }}{{ $value | humanizePercentage }} of the calls from {{ or $labels.service "an unnamed service" }}{{ with $labels.tenant }} of tenant {{ . }}{{ end }} to {{ $labels.model }} had no usage in the last hour. Check that its streams ask for usage.{{ end }}'
          runbook: runbook.md#spanledgerusagemissing
          runbook_url: https://wiki.example.com/spanledger/runbook#spanledgerusagemissing
      - alert: SpanledgerErrorRate
        expr: |-
          (sum by (job, provider, model) (spanledger:calls:live_rate5m{status="error"}) >= 5 / 300)
            / sum by (job, provider, model) (spanledger:calls:live_rate5m) > 0.1
          or -group without (alertname, alertstate, severity) (ALERTS{alertname="SpanledgerErrorRate", alertstate="firing"})
            and on (job) last_over_time(spanledger:ledger:unseen[3m])
        for: 10m
        keep_firing_for: 15m
        labels:
          severity: warning
        annotations:
          summary: Many calls to a model fail.
          description: "{{ if lt $value 0.0 }}It was firing when Prometheus lost sight of the ledger, and stays until that is back.{{ else }}{{ $value | humanizePercentage }} of the calls to {{ $labels.model }} at {{ $labels.provider }} fail. Check the provider's status, and your rate limits.{{ end }}"
          runbook: runbook.md#spanledgererrorrate
          runbook_url: https://wiki.example.com/spanledger/runbook#spanledgererrorrate
      - alert: SpanledgerCacheHitCollapse
        expr: |-
          spanledger:service_cache_hits:ratio1h
            < 0.5 * (avg_over_time(spanledger:service_cache_hits:ratio1h[1d:15m] offset 2h) > 0.2)
          and sum by (job, tenant, service, model) (spanledger:tokens:live_increase1h{token_type=~"input|cache_read|cache_write"})
            > 0.9 * (spanledger:service_prompt_tokens:increase1h > 100000)
          or -group without (alertname, alertstate, severity) (ALERTS{alertname="SpanledgerCacheHitCollapse", alertstate="firing"})
            and on (job) last_over_time(spanledger:ledger:unseen[3m])
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: The prompt cache serves less than half of its usual share.
          description: '{{ if lt $value 0.0 }}It was firing when Prometheus lost sight of the ledger, and stays until that is back.{{ else }}The cache served {{ $value | humanizePercentage }} of the input from {{ or $labels.service "an unnamed service" }}{{ with $labels.tenant }} of tenant {{ . }}{{ end }} to {{ $labels.model }} in the last hour. Look for a change near the start of the prompt.{{ end }}'
          runbook: runbook.md#spanledgercachehitcollapse
          runbook_url: https://wiki.example.com/spanledger/runbook#spanledgercachehitcollapse
  - name: spanledger-health-alerts
    rules:
      - alert: SpanledgerReceiverDown
        expr: max by (job) (up{job="spanledger"}) == 0 or absent(up{job="spanledger"})
        for: 3m
        keep_firing_for: 5m
        labels:
          severity: critical
        annotations:
          summary: Prometheus cannot scrape Spanledger.
          description: No replica answers. Exporters without a persistent queue will lose spans.
          runbook: runbook.md#spanledgerreceiverdown
          runbook_url: https://wiki.example.com/spanledger/runbook#spanledgerreceiverdown
      - alert: SpanledgerDatabaseDown
        expr: |-
          max by (job) (spanledger_database_up) == 0
          or -group without (alertname, alertstate, severity) (ALERTS{alertname="SpanledgerDatabaseDown", alertstate="firing"})
            and on (job) last_over_time(spanledger:ledger:unseen[3m])
        for: 2m
        keep_firing_for: 5m
        labels:
          severity: critical
        annotations:
          summary: Spanledger cannot read its database.
          description: "{{ if lt $value 0.0 }}It was firing when Prometheus lost sight of the ledger, and stays until that is back.{{ else }}No replica can read the ledger, and exporters are asked to send their spans again.{{ end }}"
          runbook: runbook.md#spanledgerdatabasedown
          runbook_url: https://wiki.example.com/spanledger/runbook#spanledgerdatabasedown
      - alert: SpanledgerReplicaDown
        expr: |-
          group by (job, instance) (up{job="spanledger"} == 0 or spanledger_database_up == 0)
            and on (job) spanledger_database_up == 1
        for: 15m
        keep_firing_for: 5m
        labels:
          severity: warning
        annotations:
          summary: One replica is down, and the others carry its load.
          description: "{{ $labels.instance }} does not answer, or cannot read the ledger."
          runbook: runbook.md#spanledgerreplicadown
          runbook_url: https://wiki.example.com/spanledger/runbook#spanledgerreplicadown
      - alert: SpanledgerFoldStuck
        expr: |-
          max by (job) (spanledger_journal_oldest_seconds) > 120
          or -group without (alertname, alertstate, severity) (ALERTS{alertname="SpanledgerFoldStuck", alertstate="firing"})
            and on (job) last_over_time(spanledger:ledger:unseen[3m])
        for: 3m
        labels:
          severity: critical
        annotations:
          summary: Calls are stored, but no longer reach counters and alerts.
          description: "{{ if lt $value 0.0 }}It was firing when Prometheus lost sight of the ledger, and stays until that is back.{{ else }}The oldest change has waited {{ $value | humanizeDuration }} to be folded. A replica's log names the cause.{{ end }}"
          runbook: runbook.md#spanledgerfoldstuck
          runbook_url: https://wiki.example.com/spanledger/runbook#spanledgerfoldstuck
      - alert: SpanledgerOutboxStuck
        expr: |-
          max by (job, channel) (spanledger_outbox_oldest_seconds) > 15 * 60
          or -group without (alertname, alertstate, severity) (ALERTS{alertname="SpanledgerOutboxStuck", alertstate="firing"})
            and on (job) last_over_time(spanledger:ledger:unseen[3m])
        for: 10m
        labels:
          severity: critical
        annotations:
          summary: Spanledger's own alerts are not reaching a channel.
          description: '{{ if lt $value 0.0 }}It was firing when Prometheus lost sight of the ledger, and stays until that is back.{{ else }}A notice for {{ $labels.channel }} has waited {{ $value | humanizeDuration }}. Run "spanledger alerts channels" for the error.{{ end }}'
          runbook: runbook.md#spanledgeroutboxstuck
          runbook_url: https://wiki.example.com/spanledger/runbook#spanledgeroutboxstuck
      - alert: SpanledgerJobFailing
        expr: |-
          time() - max by (job, job_name) (spanledger_job_last_success_timestamp_seconds) > 30 * 60
            and sum by (job, job_name) (increase(spanledger_job_failures_total[2h])) >= 2
            unless on (job) last_over_time(spanledger:ledger:unseen[1h])
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: A background job keeps failing.
          description: The job “{{ $labels.job_name }}” has not succeeded on any replica for {{ $value | humanizeDuration }}. A replica's log names the cause.
          runbook: runbook.md#spanledgerjobfailing
          runbook_url: https://wiki.example.com/spanledger/runbook#spanledgerjobfailing
      - alert: SpanledgerLabelSetsNearlyFull
        expr: |-
          max by (job) (spanledger_metric_label_sets / spanledger_metric_label_sets_max) > 0.65
          or -group without (alertname, alertstate, severity) (ALERTS{alertname="SpanledgerLabelSetsNearlyFull", alertstate="firing"})
            and on (job) last_over_time(spanledger:ledger:unseen[3m])
        for: 1h
        keep_firing_for: 1h
        labels:
          severity: warning
        annotations:
          summary: The metrics are running out of room for labels.
          description: "{{ if lt $value 0.0 }}It was firing when Prometheus lost sight of the ledger, and stays until that is back.{{ else }}{{ $value | humanizePercentage }} of the label sets are in use. Raise metrics.label_sets_max.{{ end }}"
          runbook: runbook.md#spanledgerlabelsetsnearlyfull
          runbook_url: https://wiki.example.com/spanledger/runbook#spanledgerlabelsetsnearlyfull
      - alert: SpanledgerLabelOverflow
        expr: |-
          (sum by (job) (spanledger:cost_usd:live_increase1h{tenant="__overflow__"}
            or spanledger:cost_usd:live_increase1h{project="__overflow__"}
            or spanledger:cost_usd:live_increase1h{service="__overflow__"}
            or spanledger:cost_usd:live_increase1h{provider="__overflow__"}
            or spanledger:cost_usd:live_increase1h{model="__overflow__"}) > 1)
            / sum by (job) (spanledger:cost_usd:live_increase1h) > 0.05
          or 0 * group without (alertname, alertstate, severity) (last_over_time(ALERTS{alertname="SpanledgerLabelOverflow", alertstate="firing"}[20m])) and max by (job) (spanledger_metric_label_sets / spanledger_metric_label_sets_max) >= 0.7
          or -group without (alertname, alertstate, severity) (ALERTS{alertname="SpanledgerLabelOverflow", alertstate="firing"})
            and on (job) last_over_time(spanledger:ledger:unseen[3m])
        for: 30m
        keep_firing_for: 1d
        labels:
          severity: critical
        annotations:
          summary: Spend is losing its labels, so the dashboards and rules cannot tell whose it is.
          description: "{{ if lt $value 0.0 }}It was firing when Prometheus lost sight of the ledger, and stays until that is back.{{ else }}Over 5% of an hour's spend was counted under __overflow__. Raise the limits under metrics, or drop a label.{{ end }}"
          runbook: runbook.md#spanledgerlabeloverflow
          runbook_url: https://wiki.example.com/spanledger/runbook#spanledgerlabeloverflow
      - alert: SpanledgerIngestStalled
        expr: |-
          spanledger:accepted:increase30m == 0 and (
            min_over_time(spanledger:accepted:increase30m[2h] offset 167h) > 20
            or min_over_time(spanledger:accepted:increase30m[1d] offset 1h) > 20 and spanledger:accepted:increase30m offset 1d
            or group without (alertname, alertstate, severity) (last_over_time(ALERTS{alertname="SpanledgerIngestStalled", alertstate="firing"}[20m]))
          )
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: Spans have stopped arriving.
          description: No replica of {{ $labels.job }} has stored a span for 30 minutes, at a time that is usually busy. Check the exporters' logs.
          runbook: runbook.md#spanledgeringeststalled
          runbook_url: https://wiki.example.com/spanledger/runbook#spanledgeringeststalled
      - alert: SpanledgerRequestsRefused
        expr: |-
          sum by (job) (increase(spanledger_requests_refused_total{reason!~"not_traces|interrupted"}[15m])) >= 3
            unless on (job) last_over_time(spanledger:ledger:unseen[3m])
          or -group without (alertname, alertstate, severity) (ALERTS{alertname="SpanledgerRequestsRefused", alertstate="firing"})
            and on (job) last_over_time(spanledger:ledger:unseen[3m])
        for: 20m
        keep_firing_for: 30m
        labels:
          severity: critical
        annotations:
          summary: Exporters are being turned away, so spend is missing from the books.
          description: '{{ if lt $value 0.0 }}It was firing when Prometheus lost sight of the ledger, and stays until that is back.{{ else }}{{ $value | printf "%.0f" }} requests were refused in 15 minutes, as {{ range $index, $one := printf `sum by (reason) (increase(spanledger_requests_refused_total{job=%q, reason!~"not_traces|interrupted"}[30m])) > 0` $labels.job | query | sortByLabel "reason" }}{{ if $index }}, {{ end }}{{ $one.Labels.reason }}{{ end }}.{{ end }}'
          runbook: runbook.md#spanledgerrequestsrefused
          runbook_url: https://wiki.example.com/spanledger/runbook#spanledgerrequestsrefused
      - alert: SpanledgerSpansRejected
        expr: sum by (job, reason) (increase(spanledger_spans_rejected_total[15m])) > 0
        keep_firing_for: 1h
        labels:
          severity: warning
        annotations:
          summary: Spans are being left out of the books.
          description: '{{ $value | printf "%.0f" }} spans were rejected in 15 minutes, as {{ $labels.reason }}.'
          runbook: runbook.md#spanledgerspansrejected
          runbook_url: https://wiki.example.com/spanledger/runbook#spanledgerspansrejected
      - alert: SpanledgerForwardingDrops
        expr: sum by (job) (increase(spanledger_forward_dropped_spans_total[15m])) > 0
        for: 20m
        keep_firing_for: 30m
        labels:
          severity: critical
        annotations:
          summary: Spans are in the books, but are lost to the tracing backend.
          description: '{{ $value | printf "%.0f" }} spans were dropped in 15 minutes, as {{ range $index, $one := printf `sum by (reason) (increase(spanledger_forward_dropped_spans_total{job=%q}[30m])) > 0` $labels.job | query | sortByLabel "reason" }}{{ if $index }}, {{ end }}{{ $one.Labels.reason }}{{ end }}.'
          runbook: runbook.md#spanledgerforwardingdrops
          runbook_url: https://wiki.example.com/spanledger/runbook#spanledgerforwardingdrops
      - alert: SpanledgerImportsFailing
        expr: |-
          label_replace(max by (job) (spanledger_langfuse_consecutive_failures) >= 2, "kind", "langfuse", "", "")
          or sum by (job, kind) (increase(spanledger_imports_failed_total{kind!="bill"}[1h])) >= 2
          or -group without (alertname, alertstate, severity) (ALERTS{alertname="SpanledgerImportsFailing", alertstate="firing"})
            and on (job) last_over_time(spanledger:ledger:unseen[3m])
        for: 90m
        keep_firing_for: 15m
        labels:
          severity: critical
        annotations:
          summary: Imports of calls keep failing, so spend is missing from the books and budgets.
          description: "{{ if lt $value 0.0 }}It was firing when Prometheus lost sight of the ledger, and stays until that is back.{{ else }}The {{ $labels.kind }} import has been failing for over 90 minutes. A replica's log names the cause.{{ end }}"
          runbook: runbook.md#spanledgerimportsfailing
          runbook_url: https://wiki.example.com/spanledger/runbook#spanledgerimportsfailing
      - alert: SpanledgerPriceCatalogOld
        expr: |-
          max by (job) (spanledger_price_catalog_age_seconds) > 60 * 86400
          or -group without (alertname, alertstate, severity) (ALERTS{alertname="SpanledgerPriceCatalogOld", alertstate="firing"})
            and on (job) last_over_time(spanledger:ledger:unseen[3m])
        for: 1h
        labels:
          severity: info
        annotations:
          summary: The price catalog may be out of date.
          description: '{{ if lt $value 0.0 }}It was firing when Prometheus lost sight of the ledger, and stays until that is back.{{ else }}The catalog has gone {{ $value | humanizeDuration }} without an update. Run "spanledger prices update".{{ end }}'
          runbook: runbook.md#spanledgerpricecatalogold
          runbook_url: https://wiki.example.com/spanledger/runbook#spanledgerpricecatalogold
      - alert: SpanledgerBillMismatch
        expr: |-
          max by (job, provider) (spanledger_recorded_to_billed_ratio) < 0.95
          or max by (job, provider) (spanledger_recorded_to_billed_ratio) > 1.05
          or -group without (alertname, alertstate, severity) (ALERTS{alertname="SpanledgerBillMismatch", alertstate="firing"})
            and on (job) last_over_time(spanledger:ledger:unseen[3m])
        for: 1h
        labels:
          severity: warning
        annotations:
          summary: The books and a provider's bill disagree.
          description: "{{ if lt $value 0.0 }}It was firing when Prometheus lost sight of the ledger, and stays until that is back.{{ else }}Recorded spend is {{ $value | humanizePercentage }} of what {{ $labels.provider }} billed. Open the reconciliation for the likely cause.{{ end }}"
          runbook: runbook.md#spanledgerbillmismatch
          runbook_url: https://wiki.example.com/spanledger/runbook#spanledgerbillmismatch
      - alert: SpanledgerBillPullFailing
        expr: |-
          sum by (job) (increase(spanledger_imports_failed_total{kind="bill"}[1h])) >= 2
          or -group without (alertname, alertstate, severity) (ALERTS{alertname="SpanledgerBillPullFailing", alertstate="firing"})
            and on (job) last_over_time(spanledger:ledger:unseen[3m])
        for: 3h
        labels:
          severity: warning
        annotations:
          summary: A provider's bill cannot be fetched.
          description: "{{ if lt $value 0.0 }}It was firing when Prometheus lost sight of the ledger, and stays until that is back.{{ else }}Pulls from a cost API have been failing for over three hours. The reconciliation shows the last error.{{ end }}"
          runbook: runbook.md#spanledgerbillpullfailing
          runbook_url: https://wiki.example.com/spanledger/runbook#spanledgerbillpullfailing
      - alert: SpanledgerSourceFinding
        expr: |-
          max by (job, service, scope, kind) (spanledger_source_finding_calls) > 0
          or -group without (alertname, alertstate, severity) (ALERTS{alertname="SpanledgerSourceFinding", alertstate="firing"})
            and on (job) last_over_time(spanledger:ledger:unseen[3m])
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: The books may be wrong about one source's calls.
          description: '{{ if lt $value 0.0 }}It was firing when Prometheus lost sight of the ledger, and stays until that is back.{{ else }}{{ $value }} calls of {{ $labels.scope }} in {{ $labels.service }} had the finding {{ $labels.kind }} in the last hour. Run "spanledger doctor --days 1" for the fix.{{ end }}'
          runbook: runbook.md#spanledgersourcefinding
          runbook_url: https://wiki.example.com/spanledger/runbook#spanledgersourcefinding
