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
  - name: A new series' first spend is counted, though increase() on the served counter loses it
    interval: 1m
    input_series:
      - series: spanledger_labels_info{job="spanledger", instance="a", labels="project"}
        values: 1x80
      - series: spanledger_cost_usd_total{job="spanledger", instance="a", project="new"}
        values: _x5 5x4 7x70
    promql_expr_test:
      - { eval_time: 5m, expr: "sum(spanledger:cost_usd:net)", exp_samples: [{ value: 5 }] }
      - { eval_time: 8m, expr: "sum(spanledger:cost_usd:increase1h)", exp_samples: [{ value: 5 }] }
      - { eval_time: 8m, expr: "sum(increase(spanledger_cost_usd_total[1h]))", exp_samples: [{ value: 0 }] }
      - { eval_time: 20m, expr: "sum(spanledger:cost_usd:increase1h)", exp_samples: [{ value: 7 }] }
      - { eval_time: 75m, expr: "sum(spanledger:cost_usd:increase1h)", exp_samples: [{ value: 0 }] }

  - name: What the ledger held before Prometheus first saw it is history
    interval: 1m
    input_series:
      - series: spanledger_labels_info{job="spanledger", instance="a", labels="project"}
        values: _x3 1x10
      - series: spanledger_cost_usd_total{job="spanledger", instance="a", project="old"}
        values: _x3 900x10
    promql_expr_test:
      - { eval_time: 10m, expr: "sum(spanledger:cost_usd:net)", exp_samples: [{ value: 900 }] }
      - { eval_time: 10m, expr: "sum(spanledger:cost_usd:increase1h)", exp_samples: [{ value: 0 }] }

  - name: Spend during an outage is counted once, in old series and new
    interval: 1m
    input_series:
      - series: spanledger_labels_info{job="spanledger", instance="a", labels="project"}
        values: 1 1 1 1 stale _x15 1x10
      - series: spanledger_cost_usd_total{job="spanledger", instance="a", project="old"}
        values: _ _ 5 5 stale _x15 6x10
      - series: spanledger_cost_usd_total{job="spanledger", instance="a", project="new"}
        values: _x20 2x10
    promql_expr_test:
      - { eval_time: 30m, expr: "sum(spanledger:cost_usd:increase1h)", exp_samples: [{ value: 8 }] }

  - name: Series that a change of labels has merged are not new spend
    interval: 1m
    input_series:
      - series: spanledger_labels_info{job="spanledger", instance="a", labels="project"}
        values: 1x4 stale
      - series: spanledger_labels_info{job="spanledger", instance="a", labels="tenant"}
        values: _x5 1x10
      - series: spanledger_cost_usd_total{job="spanledger", instance="a", project="old"}
        values: 900x4 stale
      - series: spanledger_cost_usd_total{job="spanledger", instance="a", tenant="acme"}
        values: _x5 900x10
    promql_expr_test:
      - { eval_time: 6m, expr: "sum(spanledger:cost_usd:net)", exp_samples: [{ value: 900 }] }
      - { eval_time: 12m, expr: "sum(spanledger:cost_usd:increase1h)", exp_samples: [{ value: 0 }] }

  - name: Replicas are not added up, and losing the freshest is no reset
    interval: 1m
    input_series:
      - series: spanledger_labels_info{job="spanledger", instance="a", labels="project"}
        values: 1x12
      - series: spanledger_cost_usd_total{job="spanledger", instance="a", project="p"}
        values: _ 100 100 103 107x8
      - series: spanledger_cost_usd_total{job="spanledger", instance="b", project="p"}
        values: _ 100 107 stale
    promql_expr_test:
      - { eval_time: 12m, expr: "sum(spanledger:cost_usd:net)", exp_samples: [{ value: 107 }] }
      - { eval_time: 12m, expr: "sum(spanledger:cost_usd:increase1h)", exp_samples: [{ value: 107 }] }

  - name: A reversal is netted off, also where nothing was ever added
    interval: 1m
    input_series:
      - series: spanledger_labels_info{job="spanledger", instance="a", labels="project"}
        values: 1x10
      - series: spanledger_cost_usd_total{job="spanledger", instance="a", project="p"}
        values: _ 5 5 11x7
      - series: spanledger_cost_reversed_usd_total{job="spanledger", instance="a", project="p"}
        values: _ 0 0 5x7
      - series: spanledger_savings_reversed_usd_total{job="spanledger", instance="a", technique="cascade"}
        values: _x3 2x7
    promql_expr_test:
      - { eval_time: 10m, expr: "sum(spanledger:cost_usd:net)", exp_samples: [{ value: 6 }] }
      - { eval_time: 10m, expr: "sum(spanledger:cost_usd:increase1h)", exp_samples: [{ value: 6 }] }
      - { eval_time: 10m, expr: "sum(spanledger:savings_usd:net)", exp_samples: [{ value: -2 }] }
      - { eval_time: 10m, expr: "sum(spanledger:savings_usd:increase1h)", exp_samples: [{ value: -2 }] }

  - name: Live spend leaves out an import and a re-pricing at every moment, and keeps what ran meanwhile
    interval: 1m
    input_series:
      - series: spanledger_labels_info{job="spanledger", instance="a", labels="project"}
        values: 1x200
      - series: spanledger_cost_usd_total{job="spanledger", instance="a", project="old"}
        values: 100.1x69 90100.3x4 90102.3x9 170102.6x110
      - series: spanledger_backfilled_cost_usd_total{job="spanledger", instance="a", project="old"}
        values: _x70 90000.2x14 170000.5x110
      - series: spanledger_cost_reversed_usd_total{job="spanledger", instance="a", project="old"}
        values: 0x89 500x105
      - series: spanledger_backfilled_cost_reversed_usd_total{job="spanledger", instance="a", project="old"}
        values: _x90 500x105
      - series: spanledger_cost_usd_total{job="spanledger", instance="a", project="imported"}
        values: _x70 7000x125
      - series: spanledger_backfilled_cost_usd_total{job="spanledger", instance="a", project="imported"}
        values: _x70 7000x125
    promql_expr_test:
      - eval_time: 190m
        expr: round(max(max_over_time(spanledger:cost_usd:live_increase1h[3h])), 0.1)
        exp_samples: [{ value: 2 }]
      - {
          eval_time: 190m,
          expr: "min(min_over_time(spanledger:cost_usd:live_rate5m[3h]))",
          exp_samples: [{ value: 0 }],
        }
      - { eval_time: 100m, expr: "sum(spanledger:cost_usd:increase1h) > bool 170000", exp_samples: [{ value: 1 }] }

  - name: A sweep is no spend and changes no total, whichever replica is scraped first; a set that returns counts whole
    interval: 1m
    input_series:
      - series: spanledger_labels_info{job="spanledger", instance="a", labels="project"}
        values: 1x9 stale
      - series: spanledger_labels_info{job="spanledger", instance="a", labels="project", sweep="1"}
        values: _x10 1x20
      - series: spanledger_metric_sweeps_total{job="spanledger", instance="a"}
        values: 0x9 1x20
      - series: spanledger_metric_sweeps_total{job="spanledger", instance="b"}
        values: 0x10 1x19
      - series: spanledger_cost_usd_total{job="spanledger", instance="a", project="old"}
        values: 900x9 stale
      - series: spanledger_cost_usd_total{job="spanledger", instance="b", project="old"}
        values: 900x10 stale
      - series: spanledger_cost_usd_total{job="spanledger", instance="a", project="__idle__", idle="1"}
        values: _x10 900x20
      - series: spanledger_cost_usd_total{job="spanledger", instance="a", project="old", sweep="1"}
        values: _x10 5x20
    promql_expr_test:
      - { eval_time: 9m, expr: "sum(spanledger:cost_usd:net)", exp_samples: [{ value: 900 }] }
      - { eval_time: 10m, expr: "sum(spanledger:cost_usd:net)", exp_samples: [{ value: 905 }] }
      - { eval_time: 20m, expr: "sum(spanledger:cost_usd:increase1h)", exp_samples: [{ value: 5 }] }
      - { eval_time: 20m, expr: "sum(spanledger:cost_usd:live_increase1h)", exp_samples: [{ value: 5 }] }
