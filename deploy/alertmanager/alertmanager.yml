# The top of the runbook says what each severity asks of people.
route:
  receiver: operators
  group_by: [alertname, job]
  group_wait: 30s
  group_interval: 5m
  repeat_interval: 12h
  routes:
    # The alerts that have an alert_id come from Spanledger's own channel, one for each member or tenant. The first of
    # a flood is told at once, and those that trickle in after it are told together.
    - matchers: ['alertname = "SpanledgerBudgetThreshold"', 'severity != "critical"']
      receiver: budget-owners
      group_by: [budget_id, budget, threshold]
      group_interval: 6h
      repeat_interval: 24h
    - matchers: ['alertname = "SpanledgerNewUnpricedModel"']
      group_by: [alertname, model]
      group_interval: 6h
      repeat_interval: 24h
    # All else that is wrong with one budget comes as one notification.
    - matchers: ['budget_id != ""']
      receiver: budget-owners
      group_by: [budget_id, budget]
      repeat_interval: 24h
    - matchers: ['severity = "critical"']
      receiver: pager

inhibit_rules:
  # Only alerts that name a budget: a label that both sides lack would count as equal.
  - source_matchers: ['severity = "critical"', 'budget_id != ""']
    target_matchers: ['severity =~ "warning|info"', 'alertname != "SpanledgerIncreaseRequested"']
    equal: [budget_id]
  - source_matchers: ['severity = "warning"', 'budget_id != ""']
    target_matchers: ['severity = "info"']
    equal: [budget_id]
  # What Spanledger's own channel has told needs no second alert from the rules.
  - source_matchers: ['alertname = "SpanledgerBudgetThreshold"']
    target_matchers: ['alertname =~ "SpanledgerBudget(Notice|Warning|Exceeded)"']
    equal: [budget_id, severity]
  - source_matchers: ['alertname = "SpanledgerNewUnpricedModel"', 'model != ""']
    target_matchers: ['alertname = "SpanledgerUnpricedModel"']
    equal: [model]
  # One cause is one page.
  - source_matchers: ['alertname = "SpanledgerWidespreadSpike"']
    target_matchers: ['alertname =~ "SpanledgerRunawaySpend|SpanledgerSpendSpike"']
    equal: [job]
  - source_matchers: ['alertname = "SpanledgerRunawaySpend"']
    target_matchers: ['alertname = "SpanledgerSpendSpike"']
    equal: [job, tenant, project]
  - source_matchers: ['alertname = "SpanledgerDatabaseDown"']
    target_matchers: ['alertname =~ "SpanledgerReceiverDown|SpanledgerImportsFailing"']
    equal: [job]
  - source_matchers: ['alertname =~ "SpanledgerReceiverDown|SpanledgerDatabaseDown|SpanledgerRequestsRefused"']
    target_matchers: ['alertname = "SpanledgerIngestStalled"']
    equal: [job]

# These notify nobody until you give each an integration, such as:
#   webhook_configs:
#     - url: https://hooks.example.com/spanledger
receivers:
  - name: pager
  - name: operators
  - name: budget-owners
