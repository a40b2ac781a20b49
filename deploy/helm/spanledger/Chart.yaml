apiVersion: v2
name: spanledger
description: The books for LLM spend. An OTLP receiver with reports, budgets and alerts, on your own Postgres.
type: application
version: 0.1.0
appVersion: 0.1.0
kubeVersion: ">=1.25.0-0"
