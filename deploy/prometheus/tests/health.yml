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
  - name: A quick restart is no outage, and three minutes are
    interval: 1m
    input_series:
      - series: up{job="spanledger", instance="a"}
        values: 1 0 1 0x3
    alert_rule_test:
      - { eval_time: 2m, alertname: SpanledgerReceiverDown, exp_alerts: [] }
      - eval_time: 6m
        alertname: SpanledgerReceiverDown
        exp_alerts:
          - exp_labels: { job: spanledger, severity: critical }
            exp_annotations:
              summary: Prometheus cannot scrape Spanledger.
              description: >-
                No replica answers. Exporters without a persistent queue will lose spans.
              runbook: runbook.md#spanledgerreceiverdown
              runbook_url: https://wiki.example.com/spanledger/runbook#spanledgerreceiverdown

  - name: No target is left
    interval: 1m
    input_series:
      - series: up{job="spanledger", instance="a"}
        values: 1 stale
    alert_rule_test:
      - eval_time: 5m
        alertname: SpanledgerReceiverDown
        exp_alerts:
          - exp_labels: { job: spanledger, severity: critical }
            exp_annotations:
              summary: Prometheus cannot scrape Spanledger.
              description: >-
                No replica answers. Exporters without a persistent queue will lose spans.
              runbook: runbook.md#spanledgerreceiverdown
              runbook_url: https://wiki.example.com/spanledger/runbook#spanledgerreceiverdown

  - name: The database goes away
    interval: 1m
    input_series:
      - series: spanledger_database_up{job="spanledger", instance="a"}
        values: 1 0 1 0x3
    alert_rule_test:
      - { eval_time: 2m, alertname: SpanledgerDatabaseDown, exp_alerts: [] }
      - eval_time: 6m
        alertname: SpanledgerDatabaseDown
        exp_alerts:
          - exp_labels: { job: spanledger, severity: critical }
            exp_annotations:
              summary: Spanledger cannot read its database.
              description: >-
                No replica can read the ledger, and exporters are asked to send their spans again.
              runbook: runbook.md#spanledgerdatabasedown
              runbook_url: https://wiki.example.com/spanledger/runbook#spanledgerdatabasedown

  - name: The fold is slow for a moment, and later stuck for ten minutes, which two replicas report
    interval: 1m
    input_series:
      - series: spanledger_journal_oldest_seconds{job="spanledger", instance="a"}
        values: 2 62 122 182 2x5 0+60x10 2x5
      - series: spanledger_journal_oldest_seconds{job="spanledger", instance="b"}
        values: 1 61 121 181 1x5 0+60x10 1x5
    alert_rule_test:
      - { eval_time: 3m, alertname: SpanledgerFoldStuck, exp_alerts: [] }
      - eval_time: 20m
        alertname: SpanledgerFoldStuck
        exp_alerts:
          - exp_labels: { job: spanledger, severity: critical }
            exp_annotations:
              summary: Calls are stored, but no longer reach counters and alerts.
              description: >-
                The oldest change has waited 10m 0s to be folded. A replica's log names the cause.
              runbook: runbook.md#spanledgerfoldstuck
              runbook_url: https://wiki.example.com/spanledger/runbook#spanledgerfoldstuck
      - { eval_time: 22m, alertname: SpanledgerFoldStuck, exp_alerts: [] }

  - name: Spans are rejected
    interval: 1m
    input_series:
      - series: spanledger_spans_rejected_total{job="spanledger", instance="a", reason="bad_span_id"}
        values: 0x5 4x5
    alert_rule_test:
      - { eval_time: 5m, alertname: SpanledgerSpansRejected, exp_alerts: [] }
      - eval_time: 10m
        alertname: SpanledgerSpansRejected
        exp_alerts:
          - exp_labels: { job: spanledger, severity: warning, reason: bad_span_id }
            exp_annotations:
              summary: Spans are being left out of the books.
              description: >-
                4 spans were rejected in 15 minutes, as bad_span_id.
              runbook: runbook.md#spanledgerspansrejected
              runbook_url: https://wiki.example.com/spanledger/runbook#spanledgerspansrejected

  - name: The catalog is 90 days old, and is then updated
    interval: 1m
    input_series:
      - series: spanledger_price_catalog_age_seconds{job="spanledger", instance="a"}
        values: 7776000x70 0x5
    alert_rule_test:
      - eval_time: 65m
        alertname: SpanledgerPriceCatalogOld
        exp_alerts:
          - exp_labels: { job: spanledger, severity: info }
            exp_annotations:
              summary: The price catalog may be out of date.
              description: >-
                The catalog has gone 90d 0h 0m 0s without an update. Run "spanledger prices update".
              runbook: runbook.md#spanledgerpricecatalogold
              runbook_url: https://wiki.example.com/spanledger/runbook#spanledgerpricecatalogold
      - { eval_time: 75m, alertname: SpanledgerPriceCatalogOld, exp_alerts: [] }

  - name: The books hold 80 % of one provider's bill, and 99 % of another's
    interval: 1m
    input_series:
      - series: spanledger_recorded_to_billed_ratio{job="spanledger", instance="a", provider="openai"}
        values: 0.8x70 1x5
      - series: spanledger_recorded_to_billed_ratio{job="spanledger", instance="a", provider="anthropic"}
        values: 0.99x75
    alert_rule_test:
      - eval_time: 65m
        alertname: SpanledgerBillMismatch
        exp_alerts:
          - exp_labels: { job: spanledger, severity: warning, provider: openai }
            exp_annotations:
              summary: The books and a provider's bill disagree.
              description: >-
                Recorded spend is 80% of what openai billed. Open the reconciliation for the likely cause.
              runbook: runbook.md#spanledgerbillmismatch
              runbook_url: https://wiki.example.com/spanledger/runbook#spanledgerbillmismatch
      - { eval_time: 75m, alertname: SpanledgerBillMismatch, exp_alerts: [] }

  - name: Two replicas report one source's duplicates, until a rule mends them
    interval: 1m
    input_series:
      - series: spanledger_source_finding_calls{job="spanledger", instance="a", service="shop", scope="sdk", kind="possible_duplicates"}
        values: 12x20 stale
      - series: spanledger_source_finding_calls{job="spanledger", instance="b", service="shop", scope="sdk", kind="possible_duplicates"}
        values: 12x20 stale
    alert_rule_test:
      - { eval_time: 10m, alertname: SpanledgerSourceFinding, exp_alerts: [] }
      - eval_time: 18m
        alertname: SpanledgerSourceFinding
        exp_alerts:
          - exp_labels: { job: spanledger, severity: warning, service: shop, scope: sdk, kind: possible_duplicates }
            exp_annotations:
              summary: The books may be wrong about one source's calls.
              description: >-
                12 calls of sdk in shop had the finding possible_duplicates in the last hour.
                Run "spanledger doctor --days 1" for the fix.
              runbook: runbook.md#spanledgersourcefinding
              runbook_url: https://wiki.example.com/spanledger/runbook#spanledgersourcefinding
      - { eval_time: 25m, alertname: SpanledgerSourceFinding, exp_alerts: [] }

  - name: One replica of two is down
    interval: 1m
    input_series:
      - series: up{job="spanledger", instance="a"}
        values: 1x20
      - series: spanledger_database_up{job="spanledger", instance="a"}
        values: 1x20
      - series: up{job="spanledger", instance="b"}
        values: 0x20
    alert_rule_test:
      - { eval_time: 10m, alertname: SpanledgerReplicaDown, exp_alerts: [] }
      - { eval_time: 20m, alertname: SpanledgerReceiverDown, exp_alerts: [] }
      - eval_time: 20m
        alertname: SpanledgerReplicaDown
        exp_alerts:
          - exp_labels: { job: spanledger, severity: warning, instance: b }
            exp_annotations:
              summary: One replica is down, and the others carry its load.
              description: >-
                b does not answer, or cannot read the ledger.
              runbook: runbook.md#spanledgerreplicadown
              runbook_url: https://wiki.example.com/spanledger/runbook#spanledgerreplicadown

  - name: Requests are refused for two reasons that matter and one that does not
    interval: 1m
    input_series:
      - series: spanledger_requests_refused_total{job="spanledger", instance="a", reason="key_invalid"}
        values: 0+2x30
      - series: spanledger_requests_refused_total{job="spanledger", instance="a", reason="body_too_large"}
        values: 0+2x30
      - series: spanledger_requests_refused_total{job="spanledger", instance="a", reason="not_traces"}
        values: 0+2x30
    alert_rule_test:
      - { eval_time: 15m, alertname: SpanledgerRequestsRefused, exp_alerts: [] }
      - eval_time: 30m
        alertname: SpanledgerRequestsRefused
        exp_alerts:
          - exp_labels: { job: spanledger, severity: critical }
            exp_annotations:
              summary: Exporters are being turned away, so spend is missing from the books.
              description: >-
                60 requests were refused in 15 minutes, as body_too_large, key_invalid.
              runbook: runbook.md#spanledgerrequestsrefused
              runbook_url: https://wiki.example.com/spanledger/runbook#spanledgerrequestsrefused

  - name: The tracing backend is away
    interval: 1m
    input_series:
      - series: spanledger_forward_dropped_spans_total{job="spanledger", instance="a", reason="expired"}
        values: 0+10x30
    alert_rule_test:
      - { eval_time: 15m, alertname: SpanledgerForwardingDrops, exp_alerts: [] }
      - eval_time: 30m
        alertname: SpanledgerForwardingDrops
        exp_alerts:
          - exp_labels: { job: spanledger, severity: critical }
            exp_annotations:
              summary: Spans are in the books, but are lost to the tracing backend.
              description: >-
                150 spans were dropped in 15 minutes, as expired.
              runbook: runbook.md#spanledgerforwardingdrops
              runbook_url: https://wiki.example.com/spanledger/runbook#spanledgerforwardingdrops

  - name: Syncs with Langfuse fail, and so do pulls of a bill
    interval: 1m
    input_series:
      - series: spanledger_imports_failed_total{job="spanledger", instance="a", kind="langfuse"}
        values: 0+0.1x210
      - series: spanledger_imports_failed_total{job="spanledger", instance="a", kind="bill"}
        values: 0+0.1x210
    alert_rule_test:
      - { eval_time: 60m, alertname: SpanledgerImportsFailing, exp_alerts: [] }
      - eval_time: 120m
        alertname: SpanledgerImportsFailing
        exp_alerts:
          - exp_labels: { job: spanledger, severity: critical, kind: langfuse }
            exp_annotations:
              summary: Imports of calls keep failing, so spend is missing from the books and budgets.
              description: >-
                The langfuse import has been failing for over 90 minutes. A replica's log names the cause.
              runbook: runbook.md#spanledgerimportsfailing
              runbook_url: https://wiki.example.com/spanledger/runbook#spanledgerimportsfailing
      - { eval_time: 120m, alertname: SpanledgerBillPullFailing, exp_alerts: [] }
      - eval_time: 210m
        alertname: SpanledgerBillPullFailing
        exp_alerts:
          - exp_labels: { job: spanledger, severity: warning }
            exp_annotations:
              summary: A provider's bill cannot be fetched.
              description: >-
                Pulls from a cost API have been failing for over three hours. The reconciliation shows the last error.
              runbook: runbook.md#spanledgerbillpullfailing
              runbook_url: https://wiki.example.com/spanledger/runbook#spanledgerbillpullfailing

  - name: A channel takes nothing, and then the database goes away
    interval: 1m
    input_series:
      - series: spanledger_outbox_oldest_seconds{job="spanledger", instance="a", channel="slack"}
        values: 0+60x30 stale
      - series: spanledger_database_up{job="spanledger", instance="a"}
        values: 1x30 0x10
    alert_rule_test:
      - { eval_time: 20m, alertname: SpanledgerOutboxStuck, exp_alerts: [] }
      - eval_time: 30m
        alertname: SpanledgerOutboxStuck
        exp_alerts:
          - exp_labels: { job: spanledger, severity: critical, channel: slack }
            exp_annotations:
              summary: Spanledger's own alerts are not reaching a channel.
              description: >-
                A notice for slack has waited 30m 0s. Run "spanledger alerts channels" for the error.
              runbook: runbook.md#spanledgeroutboxstuck
              runbook_url: https://wiki.example.com/spanledger/runbook#spanledgeroutboxstuck
      - eval_time: 40m
        alertname: SpanledgerOutboxStuck
        exp_alerts:
          - exp_labels: { job: spanledger, severity: critical, channel: slack }
            exp_annotations:
              summary: Spanledger's own alerts are not reaching a channel.
              description: >-
                It was firing when Prometheus lost sight of the ledger, and stays until that is back.
              runbook: runbook.md#spanledgeroutboxstuck
              runbook_url: https://wiki.example.com/spanledger/runbook#spanledgeroutboxstuck

  - name: A job fails every minute
    interval: 1m
    input_series:
      - series: spanledger_job_failures_total{job="spanledger", instance="a", job_name="Routing alerts"}
        values: 0+1x50
      - series: spanledger_job_last_success_timestamp_seconds{job="spanledger", instance="a", job_name="Routing alerts"}
        values: 0x50
    alert_rule_test:
      - { eval_time: 30m, alertname: SpanledgerJobFailing, exp_alerts: [] }
      - eval_time: 50m
        alertname: SpanledgerJobFailing
        exp_alerts:
          - exp_labels: { job: spanledger, severity: warning, job_name: Routing alerts }
            exp_annotations:
              summary: A background job keeps failing.
              description: >-
                The job “Routing alerts” has not succeeded on any replica for 50m 0s. A replica's log names the cause.
              runbook: runbook.md#spanledgerjobfailing
              runbook_url: https://wiki.example.com/spanledger/runbook#spanledgerjobfailing

  - name: The label sets are nearly all taken, and one tenant has used up its share
    interval: 1m
    input_series:
      - series: spanledger_metric_label_sets{job="spanledger", instance="a"}
        values: 760x70
      - series: spanledger_metric_label_sets_max{job="spanledger", instance="a"}
        values: 1000x70
      - series: spanledger_cost_usd_total{job="spanledger", instance="a", tenant="acme", project="__overflow__"}
        values: 0+0.1x70
    alert_rule_test:
      - { eval_time: 20m, alertname: SpanledgerLabelSetsNearlyFull, exp_alerts: [] }
      - { eval_time: 20m, alertname: SpanledgerLabelOverflow, exp_alerts: [] }
      - eval_time: 70m
        alertname: SpanledgerLabelSetsNearlyFull
        exp_alerts:
          - exp_labels: { job: spanledger, severity: warning }
            exp_annotations:
              summary: The metrics are running out of room for labels.
              description: >-
                76% of the label sets are in use. Raise metrics.label_sets_max.
              runbook: runbook.md#spanledgerlabelsetsnearlyfull
              runbook_url: https://wiki.example.com/spanledger/runbook#spanledgerlabelsetsnearlyfull
      - eval_time: 70m
        alertname: SpanledgerLabelOverflow
        exp_alerts:
          - exp_labels: { job: spanledger, severity: critical }
            exp_annotations:
              summary: Spend is losing its labels, so the dashboards and rules cannot tell whose it is.
              description: >-
                Over 5% of an hour's spend was counted under __overflow__. Raise the limits under metrics, or drop a
                label.
              runbook: runbook.md#spanledgerlabeloverflow
              runbook_url: https://wiki.example.com/spanledger/runbook#spanledgerlabeloverflow
