route:
  receiver: operators
  group_by: [alertname, job]
  group_wait: 30s
  group_interval: 5m
  repeat_interval: 12h
  routes:
    # All that is wrong with one budget comes as one notification.
    - matchers: ['budget_id != ""']
      receiver: budget-owners
      group_by: [budget_id, budget]
      repeat_interval: 24h

inhibit_rules:
  # Only alerts that name a budget: a label that both sides lack would count as equal.
  - source_matchers: ['severity = "critical"', 'budget_id != ""']
    target_matchers: ['severity =~ "warning|info"']
    equal: [budget_id]
  - source_matchers: ['severity = "warning"', 'budget_id != ""']
    target_matchers: ['severity = "info"']
    equal: [budget_id]
  # No span is stored while the receiver or its database is down, which needs no second alert.
  - source_matchers: ['alertname =~ "SpanledgerReceiverDown|SpanledgerDatabaseDown"']
    target_matchers: ['alertname = "SpanledgerIngestStalled"']
    equal: [job]

# These notify nobody until you give each an integration, such as:
#   webhook_configs:
#     - url: https://hooks.example.com/spanledger
receivers:
  - name: operators
  - name: budget-owners
