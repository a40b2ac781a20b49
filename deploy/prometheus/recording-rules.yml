# Generated from deploy/src/recording-rules.ts, which gives the reason for each rule.
groups:
  - name: spanledger-counters
    rules:
      - record: spanledger:labels:seen
        expr: max without (instance, pod, sweep) (spanledger_labels_info)
      - record: spanledger:cost_usd:net
        expr: |-
          max without (instance, pod) (spanledger_cost_usd_total unless on (job, instance) (spanledger_metric_sweeps_total < ignoring (instance, pod) group_left () max without (instance, pod) (spanledger_metric_sweeps_total))) - max without (instance, pod) (spanledger_cost_reversed_usd_total unless on (job, instance) (spanledger_metric_sweeps_total < ignoring (instance, pod) group_left () max without (instance, pod) (spanledger_metric_sweeps_total)))
          or max without (instance, pod) (spanledger_cost_usd_total unless on (job, instance) (spanledger_metric_sweeps_total < ignoring (instance, pod) group_left () max without (instance, pod) (spanledger_metric_sweeps_total)))
          or -max without (instance, pod) (spanledger_cost_reversed_usd_total unless on (job, instance) (spanledger_metric_sweeps_total < ignoring (instance, pod) group_left () max without (instance, pod) (spanledger_metric_sweeps_total)))
      - record: spanledger:cost_usd:added_total
        expr: |-
          0 * max without (instance, pod) (max_over_time(spanledger_cost_usd_total{idle=""}[5m]))
            unless last_over_time(spanledger:cost_usd:added_total[1h])
            unless on (job) (max without (instance, pod, sweep) (spanledger_labels_info) unless last_over_time(spanledger:labels:seen[1h] offset 1ms))
          or max without (instance, pod) (max_over_time(spanledger_cost_usd_total{idle=""}[5m]))
      - record: spanledger:cost_usd:reversed_total
        expr: |-
          0 * max without (instance, pod) (max_over_time(spanledger_cost_reversed_usd_total{idle=""}[5m]))
            unless last_over_time(spanledger:cost_usd:reversed_total[1h])
            unless on (job) (max without (instance, pod, sweep) (spanledger_labels_info) unless last_over_time(spanledger:labels:seen[1h] offset 1ms))
          or max without (instance, pod) (max_over_time(spanledger_cost_reversed_usd_total{idle=""}[5m]))
      - record: spanledger:cost_usd:rate5m
        expr: |-
          rate(spanledger:cost_usd:added_total[5m]) - rate(spanledger:cost_usd:reversed_total[5m])
          or rate(spanledger:cost_usd:added_total[5m])
          or -rate(spanledger:cost_usd:reversed_total[5m])
      - record: spanledger:cost_usd:increase1h
        expr: |-
          increase(spanledger:cost_usd:added_total[1h]) - increase(spanledger:cost_usd:reversed_total[1h])
          or increase(spanledger:cost_usd:added_total[1h])
          or -increase(spanledger:cost_usd:reversed_total[1h])
      - record: spanledger:tokens:net
        expr: |-
          max without (instance, pod) (spanledger_tokens_total unless on (job, instance) (spanledger_metric_sweeps_total < ignoring (instance, pod) group_left () max without (instance, pod) (spanledger_metric_sweeps_total))) - max without (instance, pod) (spanledger_tokens_reversed_total unless on (job, instance) (spanledger_metric_sweeps_total < ignoring (instance, pod) group_left () max without (instance, pod) (spanledger_metric_sweeps_total)))
          or max without (instance, pod) (spanledger_tokens_total unless on (job, instance) (spanledger_metric_sweeps_total < ignoring (instance, pod) group_left () max without (instance, pod) (spanledger_metric_sweeps_total)))
          or -max without (instance, pod) (spanledger_tokens_reversed_total unless on (job, instance) (spanledger_metric_sweeps_total < ignoring (instance, pod) group_left () max without (instance, pod) (spanledger_metric_sweeps_total)))
      - record: spanledger:tokens:added_total
        expr: |-
          0 * max without (instance, pod) (max_over_time(spanledger_tokens_total{idle=""}[5m]))
            unless last_over_time(spanledger:tokens:added_total[1h])
            unless on (job) (max without (instance, pod, sweep) (spanledger_labels_info) unless last_over_time(spanledger:labels:seen[1h] offset 1ms))
          or max without (instance, pod) (max_over_time(spanledger_tokens_total{idle=""}[5m]))
      - record: spanledger:tokens:reversed_total
        expr: |-
          0 * max without (instance, pod) (max_over_time(spanledger_tokens_reversed_total{idle=""}[5m]))
            unless last_over_time(spanledger:tokens:reversed_total[1h])
            unless on (job) (max without (instance, pod, sweep) (spanledger_labels_info) unless last_over_time(spanledger:labels:seen[1h] offset 1ms))
          or max without (instance, pod) (max_over_time(spanledger_tokens_reversed_total{idle=""}[5m]))
      - record: spanledger:tokens:rate5m
        expr: |-
          rate(spanledger:tokens:added_total[5m]) - rate(spanledger:tokens:reversed_total[5m])
          or rate(spanledger:tokens:added_total[5m])
          or -rate(spanledger:tokens:reversed_total[5m])
      - record: spanledger:tokens:increase1h
        expr: |-
          increase(spanledger:tokens:added_total[1h]) - increase(spanledger:tokens:reversed_total[1h])
          or increase(spanledger:tokens:added_total[1h])
          or -increase(spanledger:tokens:reversed_total[1h])
      - record: spanledger:calls:net
        expr: |-
          max without (instance, pod) (spanledger_calls_total unless on (job, instance) (spanledger_metric_sweeps_total < ignoring (instance, pod) group_left () max without (instance, pod) (spanledger_metric_sweeps_total))) - max without (instance, pod) (spanledger_calls_reversed_total unless on (job, instance) (spanledger_metric_sweeps_total < ignoring (instance, pod) group_left () max without (instance, pod) (spanledger_metric_sweeps_total)))
          or max without (instance, pod) (spanledger_calls_total unless on (job, instance) (spanledger_metric_sweeps_total < ignoring (instance, pod) group_left () max without (instance, pod) (spanledger_metric_sweeps_total)))
          or -max without (instance, pod) (spanledger_calls_reversed_total unless on (job, instance) (spanledger_metric_sweeps_total < ignoring (instance, pod) group_left () max without (instance, pod) (spanledger_metric_sweeps_total)))
      - record: spanledger:calls:added_total
        expr: |-
          0 * max without (instance, pod) (max_over_time(spanledger_calls_total{idle=""}[5m]))
            unless last_over_time(spanledger:calls:added_total[1h])
            unless on (job) (max without (instance, pod, sweep) (spanledger_labels_info) unless last_over_time(spanledger:labels:seen[1h] offset 1ms))
          or max without (instance, pod) (max_over_time(spanledger_calls_total{idle=""}[5m]))
      - record: spanledger:calls:reversed_total
        expr: |-
          0 * max without (instance, pod) (max_over_time(spanledger_calls_reversed_total{idle=""}[5m]))
            unless last_over_time(spanledger:calls:reversed_total[1h])
            unless on (job) (max without (instance, pod, sweep) (spanledger_labels_info) unless last_over_time(spanledger:labels:seen[1h] offset 1ms))
          or max without (instance, pod) (max_over_time(spanledger_calls_reversed_total{idle=""}[5m]))
      - record: spanledger:calls:rate5m
        expr: |-
          rate(spanledger:calls:added_total[5m]) - rate(spanledger:calls:reversed_total[5m])
          or rate(spanledger:calls:added_total[5m])
          or -rate(spanledger:calls:reversed_total[5m])
      - record: spanledger:calls:increase1h
        expr: |-
          increase(spanledger:calls:added_total[1h]) - increase(spanledger:calls:reversed_total[1h])
          or increase(spanledger:calls:added_total[1h])
          or -increase(spanledger:calls:reversed_total[1h])
      - record: spanledger:unpriced_calls:net
        expr: |-
          max without (instance, pod) (spanledger_unpriced_calls_total unless on (job, instance) (spanledger_metric_sweeps_total < ignoring (instance, pod) group_left () max without (instance, pod) (spanledger_metric_sweeps_total))) - max without (instance, pod) (spanledger_unpriced_calls_reversed_total unless on (job, instance) (spanledger_metric_sweeps_total < ignoring (instance, pod) group_left () max without (instance, pod) (spanledger_metric_sweeps_total)))
          or max without (instance, pod) (spanledger_unpriced_calls_total unless on (job, instance) (spanledger_metric_sweeps_total < ignoring (instance, pod) group_left () max without (instance, pod) (spanledger_metric_sweeps_total)))
          or -max without (instance, pod) (spanledger_unpriced_calls_reversed_total unless on (job, instance) (spanledger_metric_sweeps_total < ignoring (instance, pod) group_left () max without (instance, pod) (spanledger_metric_sweeps_total)))
      - record: spanledger:unpriced_calls:added_total
        expr: |-
          0 * max without (instance, pod) (max_over_time(spanledger_unpriced_calls_total{idle=""}[5m]))
            unless last_over_time(spanledger:unpriced_calls:added_total[1h])
            unless on (job) (max without (instance, pod, sweep) (spanledger_labels_info) unless last_over_time(spanledger:labels:seen[1h] offset 1ms))
          or max without (instance, pod) (max_over_time(spanledger_unpriced_calls_total{idle=""}[5m]))
      - record: spanledger:unpriced_calls:reversed_total
        expr: |-
          0 * max without (instance, pod) (max_over_time(spanledger_unpriced_calls_reversed_total{idle=""}[5m]))
            unless last_over_time(spanledger:unpriced_calls:reversed_total[1h])
            unless on (job) (max without (instance, pod, sweep) (spanledger_labels_info) unless last_over_time(spanledger:labels:seen[1h] offset 1ms))
          or max without (instance, pod) (max_over_time(spanledger_unpriced_calls_reversed_total{idle=""}[5m]))
      - record: spanledger:unpriced_calls:rate5m
        expr: |-
          rate(spanledger:unpriced_calls:added_total[5m]) - rate(spanledger:unpriced_calls:reversed_total[5m])
          or rate(spanledger:unpriced_calls:added_total[5m])
          or -rate(spanledger:unpriced_calls:reversed_total[5m])
      - record: spanledger:unpriced_calls:increase1h
        expr: |-
          increase(spanledger:unpriced_calls:added_total[1h]) - increase(spanledger:unpriced_calls:reversed_total[1h])
          or increase(spanledger:unpriced_calls:added_total[1h])
          or -increase(spanledger:unpriced_calls:reversed_total[1h])
      - record: spanledger:usage_missing_calls:net
        expr: |-
          max without (instance, pod) (spanledger_usage_missing_calls_total unless on (job, instance) (spanledger_metric_sweeps_total < ignoring (instance, pod) group_left () max without (instance, pod) (spanledger_metric_sweeps_total))) - max without (instance, pod) (spanledger_usage_missing_calls_reversed_total unless on (job, instance) (spanledger_metric_sweeps_total < ignoring (instance, pod) group_left () max without (instance, pod) (spanledger_metric_sweeps_total)))
          or max without (instance, pod) (spanledger_usage_missing_calls_total unless on (job, instance) (spanledger_metric_sweeps_total < ignoring (instance, pod) group_left () max without (instance, pod) (spanledger_metric_sweeps_total)))
          or -max without (instance, pod) (spanledger_usage_missing_calls_reversed_total unless on (job, instance) (spanledger_metric_sweeps_total < ignoring (instance, pod) group_left () max without (instance, pod) (spanledger_metric_sweeps_total)))
      - record: spanledger:usage_missing_calls:added_total
        expr: |-
          0 * max without (instance, pod) (max_over_time(spanledger_usage_missing_calls_total{idle=""}[5m]))
            unless last_over_time(spanledger:usage_missing_calls:added_total[1h])
            unless on (job) (max without (instance, pod, sweep) (spanledger_labels_info) unless last_over_time(spanledger:labels:seen[1h] offset 1ms))
          or max without (instance, pod) (max_over_time(spanledger_usage_missing_calls_total{idle=""}[5m]))
      - record: spanledger:usage_missing_calls:reversed_total
        expr: |-
          0 * max without (instance, pod) (max_over_time(spanledger_usage_missing_calls_reversed_total{idle=""}[5m]))
            unless last_over_time(spanledger:usage_missing_calls:reversed_total[1h])
            unless on (job) (max without (instance, pod, sweep) (spanledger_labels_info) unless last_over_time(spanledger:labels:seen[1h] offset 1ms))
          or max without (instance, pod) (max_over_time(spanledger_usage_missing_calls_reversed_total{idle=""}[5m]))
      - record: spanledger:usage_missing_calls:rate5m
        expr: |-
          rate(spanledger:usage_missing_calls:added_total[5m]) - rate(spanledger:usage_missing_calls:reversed_total[5m])
          or rate(spanledger:usage_missing_calls:added_total[5m])
          or -rate(spanledger:usage_missing_calls:reversed_total[5m])
      - record: spanledger:usage_missing_calls:increase1h
        expr: |-
          increase(spanledger:usage_missing_calls:added_total[1h]) - increase(spanledger:usage_missing_calls:reversed_total[1h])
          or increase(spanledger:usage_missing_calls:added_total[1h])
          or -increase(spanledger:usage_missing_calls:reversed_total[1h])
      - record: spanledger:cache_savings_usd:net
        expr: |-
          max without (instance, pod) (spanledger_cache_savings_usd_total unless on (job, instance) (spanledger_metric_sweeps_total < ignoring (instance, pod) group_left () max without (instance, pod) (spanledger_metric_sweeps_total))) - max without (instance, pod) (spanledger_cache_savings_reversed_usd_total unless on (job, instance) (spanledger_metric_sweeps_total < ignoring (instance, pod) group_left () max without (instance, pod) (spanledger_metric_sweeps_total)))
          or max without (instance, pod) (spanledger_cache_savings_usd_total unless on (job, instance) (spanledger_metric_sweeps_total < ignoring (instance, pod) group_left () max without (instance, pod) (spanledger_metric_sweeps_total)))
          or -max without (instance, pod) (spanledger_cache_savings_reversed_usd_total unless on (job, instance) (spanledger_metric_sweeps_total < ignoring (instance, pod) group_left () max without (instance, pod) (spanledger_metric_sweeps_total)))
      - record: spanledger:cache_savings_usd:added_total
        expr: |-
          0 * max without (instance, pod) (max_over_time(spanledger_cache_savings_usd_total{idle=""}[5m]))
            unless last_over_time(spanledger:cache_savings_usd:added_total[1h])
            unless on (job) (max without (instance, pod, sweep) (spanledger_labels_info) unless last_over_time(spanledger:labels:seen[1h] offset 1ms))
          or max without (instance, pod) (max_over_time(spanledger_cache_savings_usd_total{idle=""}[5m]))
      - record: spanledger:cache_savings_usd:reversed_total
        expr: |-
          0 * max without (instance, pod) (max_over_time(spanledger_cache_savings_reversed_usd_total{idle=""}[5m]))
            unless last_over_time(spanledger:cache_savings_usd:reversed_total[1h])
            unless on (job) (max without (instance, pod, sweep) (spanledger_labels_info) unless last_over_time(spanledger:labels:seen[1h] offset 1ms))
          or max without (instance, pod) (max_over_time(spanledger_cache_savings_reversed_usd_total{idle=""}[5m]))
      - record: spanledger:cache_savings_usd:rate5m
        expr: |-
          rate(spanledger:cache_savings_usd:added_total[5m]) - rate(spanledger:cache_savings_usd:reversed_total[5m])
          or rate(spanledger:cache_savings_usd:added_total[5m])
          or -rate(spanledger:cache_savings_usd:reversed_total[5m])
      - record: spanledger:cache_savings_usd:increase1h
        expr: |-
          increase(spanledger:cache_savings_usd:added_total[1h]) - increase(spanledger:cache_savings_usd:reversed_total[1h])
          or increase(spanledger:cache_savings_usd:added_total[1h])
          or -increase(spanledger:cache_savings_usd:reversed_total[1h])
      - record: spanledger:savings_usd:net
        expr: |-
          max without (instance, pod) (spanledger_savings_usd_total unless on (job, instance) (spanledger_metric_sweeps_total < ignoring (instance, pod) group_left () max without (instance, pod) (spanledger_metric_sweeps_total))) - max without (instance, pod) (spanledger_savings_reversed_usd_total unless on (job, instance) (spanledger_metric_sweeps_total < ignoring (instance, pod) group_left () max without (instance, pod) (spanledger_metric_sweeps_total)))
          or max without (instance, pod) (spanledger_savings_usd_total unless on (job, instance) (spanledger_metric_sweeps_total < ignoring (instance, pod) group_left () max without (instance, pod) (spanledger_metric_sweeps_total)))
          or -max without (instance, pod) (spanledger_savings_reversed_usd_total unless on (job, instance) (spanledger_metric_sweeps_total < ignoring (instance, pod) group_left () max without (instance, pod) (spanledger_metric_sweeps_total)))
      - record: spanledger:savings_usd:added_total
        expr: |-
          0 * max without (instance, pod) (max_over_time(spanledger_savings_usd_total{idle=""}[5m]))
            unless last_over_time(spanledger:savings_usd:added_total[1h])
            unless on (job) (max without (instance, pod, sweep) (spanledger_labels_info) unless last_over_time(spanledger:labels:seen[1h] offset 1ms))
          or max without (instance, pod) (max_over_time(spanledger_savings_usd_total{idle=""}[5m]))
      - record: spanledger:savings_usd:reversed_total
        expr: |-
          0 * max without (instance, pod) (max_over_time(spanledger_savings_reversed_usd_total{idle=""}[5m]))
            unless last_over_time(spanledger:savings_usd:reversed_total[1h])
            unless on (job) (max without (instance, pod, sweep) (spanledger_labels_info) unless last_over_time(spanledger:labels:seen[1h] offset 1ms))
          or max without (instance, pod) (max_over_time(spanledger_savings_reversed_usd_total{idle=""}[5m]))
      - record: spanledger:savings_usd:rate5m
        expr: |-
          rate(spanledger:savings_usd:added_total[5m]) - rate(spanledger:savings_usd:reversed_total[5m])
          or rate(spanledger:savings_usd:added_total[5m])
          or -rate(spanledger:savings_usd:reversed_total[5m])
      - record: spanledger:savings_usd:increase1h
        expr: |-
          increase(spanledger:savings_usd:added_total[1h]) - increase(spanledger:savings_usd:reversed_total[1h])
          or increase(spanledger:savings_usd:added_total[1h])
          or -increase(spanledger:savings_usd:reversed_total[1h])
      - record: spanledger:cost_usd:live_added_total
        expr: |-
          0 * max without (instance, pod) (max_over_time(spanledger_cost_usd_total{idle=""}[5m]))
            unless last_over_time(spanledger:cost_usd:live_added_total[1h])
            unless on (job) (max without (instance, pod, sweep) (spanledger_labels_info) unless last_over_time(spanledger:labels:seen[1h] offset 1ms))
          or last_over_time(spanledger:cost_usd:live_added_total[1h]) and abs(max without (instance, pod) (max_over_time(spanledger_cost_usd_total{idle=""}[5m])) - max without (instance, pod) (max_over_time(spanledger_backfilled_cost_usd_total{idle=""}[5m])) - last_over_time(spanledger:cost_usd:live_added_total[1h])) < 1e-6
          or max without (instance, pod) (max_over_time(spanledger_cost_usd_total{idle=""}[5m])) - max without (instance, pod) (max_over_time(spanledger_backfilled_cost_usd_total{idle=""}[5m]))
          or max without (instance, pod) (max_over_time(spanledger_cost_usd_total{idle=""}[5m]))
      - record: spanledger:cost_usd:live_reversed_total
        expr: |-
          0 * max without (instance, pod) (max_over_time(spanledger_cost_reversed_usd_total{idle=""}[5m]))
            unless last_over_time(spanledger:cost_usd:live_reversed_total[1h])
            unless on (job) (max without (instance, pod, sweep) (spanledger_labels_info) unless last_over_time(spanledger:labels:seen[1h] offset 1ms))
          or last_over_time(spanledger:cost_usd:live_reversed_total[1h]) and abs(max without (instance, pod) (max_over_time(spanledger_cost_reversed_usd_total{idle=""}[5m])) - max without (instance, pod) (max_over_time(spanledger_backfilled_cost_reversed_usd_total{idle=""}[5m])) - last_over_time(spanledger:cost_usd:live_reversed_total[1h])) < 1e-6
          or max without (instance, pod) (max_over_time(spanledger_cost_reversed_usd_total{idle=""}[5m])) - max without (instance, pod) (max_over_time(spanledger_backfilled_cost_reversed_usd_total{idle=""}[5m]))
          or max without (instance, pod) (max_over_time(spanledger_cost_reversed_usd_total{idle=""}[5m]))
      - record: spanledger:cost_usd:live_increase1h
        expr: |-
          increase(spanledger:cost_usd:live_added_total[1h]) - increase(spanledger:cost_usd:live_reversed_total[1h])
          or increase(spanledger:cost_usd:live_added_total[1h])
          or -increase(spanledger:cost_usd:live_reversed_total[1h])
      - record: spanledger:cost_usd:live_rate5m
        expr: |-
          rate(spanledger:cost_usd:live_added_total[5m]) - rate(spanledger:cost_usd:live_reversed_total[5m])
          or rate(spanledger:cost_usd:live_added_total[5m])
          or -rate(spanledger:cost_usd:live_reversed_total[5m])
      - record: spanledger:tokens:live_added_total
        expr: |-
          0 * max without (instance, pod) (max_over_time(spanledger_tokens_total{idle=""}[5m]))
            unless last_over_time(spanledger:tokens:live_added_total[1h])
            unless on (job) (max without (instance, pod, sweep) (spanledger_labels_info) unless last_over_time(spanledger:labels:seen[1h] offset 1ms))
          or max without (instance, pod) (max_over_time(spanledger_tokens_total{idle=""}[5m])) - max without (instance, pod) (max_over_time(spanledger_backfilled_tokens_total{idle=""}[5m]))
          or max without (instance, pod) (max_over_time(spanledger_tokens_total{idle=""}[5m]))
      - record: spanledger:tokens:live_reversed_total
        expr: |-
          0 * max without (instance, pod) (max_over_time(spanledger_tokens_reversed_total{idle=""}[5m]))
            unless last_over_time(spanledger:tokens:live_reversed_total[1h])
            unless on (job) (max without (instance, pod, sweep) (spanledger_labels_info) unless last_over_time(spanledger:labels:seen[1h] offset 1ms))
          or max without (instance, pod) (max_over_time(spanledger_tokens_reversed_total{idle=""}[5m])) - max without (instance, pod) (max_over_time(spanledger_backfilled_tokens_reversed_total{idle=""}[5m]))
          or max without (instance, pod) (max_over_time(spanledger_tokens_reversed_total{idle=""}[5m]))
      - record: spanledger:tokens:live_increase1h
        expr: |-
          increase(spanledger:tokens:live_added_total[1h]) - increase(spanledger:tokens:live_reversed_total[1h])
          or increase(spanledger:tokens:live_added_total[1h])
          or -increase(spanledger:tokens:live_reversed_total[1h])
      - record: spanledger:calls:live_added_total
        expr: |-
          0 * max without (instance, pod) (max_over_time(spanledger_calls_total{idle=""}[5m]))
            unless last_over_time(spanledger:calls:live_added_total[1h])
            unless on (job) (max without (instance, pod, sweep) (spanledger_labels_info) unless last_over_time(spanledger:labels:seen[1h] offset 1ms))
          or max without (instance, pod) (max_over_time(spanledger_calls_total{idle=""}[5m])) - max without (instance, pod) (max_over_time(spanledger_backfilled_calls_total{idle=""}[5m]))
          or max without (instance, pod) (max_over_time(spanledger_calls_total{idle=""}[5m]))
      - record: spanledger:calls:live_reversed_total
        expr: |-
          0 * max without (instance, pod) (max_over_time(spanledger_calls_reversed_total{idle=""}[5m]))
            unless last_over_time(spanledger:calls:live_reversed_total[1h])
            unless on (job) (max without (instance, pod, sweep) (spanledger_labels_info) unless last_over_time(spanledger:labels:seen[1h] offset 1ms))
          or max without (instance, pod) (max_over_time(spanledger_calls_reversed_total{idle=""}[5m])) - max without (instance, pod) (max_over_time(spanledger_backfilled_calls_reversed_total{idle=""}[5m]))
          or max without (instance, pod) (max_over_time(spanledger_calls_reversed_total{idle=""}[5m]))
      - record: spanledger:calls:live_increase1h
        expr: |-
          increase(spanledger:calls:live_added_total[1h]) - increase(spanledger:calls:live_reversed_total[1h])
          or increase(spanledger:calls:live_added_total[1h])
          or -increase(spanledger:calls:live_reversed_total[1h])
      - record: spanledger:calls:live_rate5m
        expr: |-
          rate(spanledger:calls:live_added_total[5m]) - rate(spanledger:calls:live_reversed_total[5m])
          or rate(spanledger:calls:live_added_total[5m])
          or -rate(spanledger:calls:live_reversed_total[5m])
      - record: spanledger:unpriced_calls:live_added_total
        expr: |-
          0 * max without (instance, pod) (max_over_time(spanledger_unpriced_calls_total{idle=""}[5m]))
            unless last_over_time(spanledger:unpriced_calls:live_added_total[1h])
            unless on (job) (max without (instance, pod, sweep) (spanledger_labels_info) unless last_over_time(spanledger:labels:seen[1h] offset 1ms))
          or max without (instance, pod) (max_over_time(spanledger_unpriced_calls_total{idle=""}[5m])) - max without (instance, pod) (max_over_time(spanledger_backfilled_unpriced_calls_total{idle=""}[5m]))
          or max without (instance, pod) (max_over_time(spanledger_unpriced_calls_total{idle=""}[5m]))
      - record: spanledger:unpriced_calls:live_reversed_total
        expr: |-
          0 * max without (instance, pod) (max_over_time(spanledger_unpriced_calls_reversed_total{idle=""}[5m]))
            unless last_over_time(spanledger:unpriced_calls:live_reversed_total[1h])
            unless on (job) (max without (instance, pod, sweep) (spanledger_labels_info) unless last_over_time(spanledger:labels:seen[1h] offset 1ms))
          or max without (instance, pod) (max_over_time(spanledger_unpriced_calls_reversed_total{idle=""}[5m])) - max without (instance, pod) (max_over_time(spanledger_backfilled_unpriced_calls_reversed_total{idle=""}[5m]))
          or max without (instance, pod) (max_over_time(spanledger_unpriced_calls_reversed_total{idle=""}[5m]))
      - record: spanledger:unpriced_calls:live_increase1h
        expr: |-
          increase(spanledger:unpriced_calls:live_added_total[1h]) - increase(spanledger:unpriced_calls:live_reversed_total[1h])
          or increase(spanledger:unpriced_calls:live_added_total[1h])
          or -increase(spanledger:unpriced_calls:live_reversed_total[1h])
      - record: spanledger:usage_missing_calls:live_added_total
        expr: |-
          0 * max without (instance, pod) (max_over_time(spanledger_usage_missing_calls_total{idle=""}[5m]))
            unless last_over_time(spanledger:usage_missing_calls:live_added_total[1h])
            unless on (job) (max without (instance, pod, sweep) (spanledger_labels_info) unless last_over_time(spanledger:labels:seen[1h] offset 1ms))
          or max without (instance, pod) (max_over_time(spanledger_usage_missing_calls_total{idle=""}[5m])) - max without (instance, pod) (max_over_time(spanledger_backfilled_usage_missing_calls_total{idle=""}[5m]))
          or max without (instance, pod) (max_over_time(spanledger_usage_missing_calls_total{idle=""}[5m]))
      - record: spanledger:usage_missing_calls:live_reversed_total
        expr: |-
          0 * max without (instance, pod) (max_over_time(spanledger_usage_missing_calls_reversed_total{idle=""}[5m]))
            unless last_over_time(spanledger:usage_missing_calls:live_reversed_total[1h])
            unless on (job) (max without (instance, pod, sweep) (spanledger_labels_info) unless last_over_time(spanledger:labels:seen[1h] offset 1ms))
          or max without (instance, pod) (max_over_time(spanledger_usage_missing_calls_reversed_total{idle=""}[5m])) - max without (instance, pod) (max_over_time(spanledger_backfilled_usage_missing_calls_reversed_total{idle=""}[5m]))
          or max without (instance, pod) (max_over_time(spanledger_usage_missing_calls_reversed_total{idle=""}[5m]))
      - record: spanledger:usage_missing_calls:live_increase1h
        expr: |-
          increase(spanledger:usage_missing_calls:live_added_total[1h]) - increase(spanledger:usage_missing_calls:live_reversed_total[1h])
          or increase(spanledger:usage_missing_calls:live_added_total[1h])
          or -increase(spanledger:usage_missing_calls:live_reversed_total[1h])
      - record: spanledger:call_errors:added_total
        expr: |-
          0 * max without (instance, pod) (max_over_time(spanledger_call_errors_total{idle=""}[5m]))
            unless last_over_time(spanledger:call_errors:added_total[1h])
            unless on (job) (max without (instance, pod, sweep) (spanledger_labels_info) unless last_over_time(spanledger:labels:seen[1h] offset 1ms))
          or max without (instance, pod) (max_over_time(spanledger_call_errors_total{idle=""}[5m]))
      - record: spanledger:call_errors:reversed_total
        expr: |-
          0 * max without (instance, pod) (max_over_time(spanledger_call_errors_reversed_total{idle=""}[5m]))
            unless last_over_time(spanledger:call_errors:reversed_total[1h])
            unless on (job) (max without (instance, pod, sweep) (spanledger_labels_info) unless last_over_time(spanledger:labels:seen[1h] offset 1ms))
          or max without (instance, pod) (max_over_time(spanledger_call_errors_reversed_total{idle=""}[5m]))
      - record: spanledger:call_errors:rate5m
        expr: |-
          rate(spanledger:call_errors:added_total[5m]) - rate(spanledger:call_errors:reversed_total[5m])
          or rate(spanledger:call_errors:added_total[5m])
          or -rate(spanledger:call_errors:reversed_total[5m])
      - record: spanledger:call_duration_seconds_bucket:rate5m
        expr: |-
          max without (instance, pod) (rate(spanledger_call_duration_seconds_bucket[5m])) - max without (instance, pod) (rate(spanledger_call_duration_reversed_seconds_bucket[5m]))
          or max without (instance, pod) (rate(spanledger_call_duration_seconds_bucket[5m]))
      - record: spanledger:time_to_first_token_seconds_bucket:rate5m
        expr: |-
          max without (instance, pod) (rate(spanledger_time_to_first_token_seconds_bucket[5m])) - max without (instance, pod) (rate(spanledger_time_to_first_token_reversed_seconds_bucket[5m]))
          or max without (instance, pod) (rate(spanledger_time_to_first_token_seconds_bucket[5m]))
      - record: spanledger:project_cost_usd:increase1h
        expr: sum by (job, tenant, project) (spanledger:cost_usd:increase1h)
      - record: spanledger:service_prompt_tokens:increase1h
        expr: sum by (job, tenant, service, model) (spanledger:tokens:increase1h{token_type=~"input|cache_read|cache_write"})
      - record: spanledger:service_cache_hits:ratio1h
        expr: |-
          sum by (job, tenant, service, model) (spanledger:tokens:increase1h{token_type="cache_read"})
            / (spanledger:service_prompt_tokens:increase1h > 0)
          or 0 * (spanledger:service_prompt_tokens:increase1h > 0)
  - name: spanledger-budgets
    rules:
      - record: spanledger:budget_ratio:max
        expr: max without (instance, pod) (last_over_time(spanledger_budget_ratio[5m]))
      - record: spanledger:budget_threshold:max
        expr: max without (instance, pod) (last_over_time(spanledger_budget_threshold[5m]))
      - record: spanledger:budget_limit_usd:max
        expr: max without (instance, pod) (last_over_time(spanledger_budget_limit_usd[5m]))
      - record: spanledger:budget_spend_usd:max
        expr: max without (instance, pod) (last_over_time(spanledger_budget_spend_usd[5m]))
      - record: spanledger:budget_start_timestamp_seconds:max
        expr: max without (instance, pod) (last_over_time(spanledger_budget_start_timestamp_seconds[5m]))
      - record: spanledger:budget_reset_timestamp_seconds:max
        expr: max without (instance, pod) (last_over_time(spanledger_budget_reset_timestamp_seconds[5m]))
      - record: spanledger:budget_burn:ratio1h
        expr: |-
          (spanledger:budget_spend_usd:max - min_over_time(spanledger:budget_spend_usd:max[1h]))
            / (spanledger:budget_limit_usd:max > 0)
            * (spanledger:budget_reset_timestamp_seconds:max - spanledger:budget_start_timestamp_seconds:max) / 3600
