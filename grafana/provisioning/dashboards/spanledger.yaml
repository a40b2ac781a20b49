apiVersion: 1

providers:
  - name: spanledger
    folder: Spanledger
    type: file
    options:
      path: /etc/grafana/dashboards/spanledger
