apiVersion: 1
providers:
  - name: fleetpose
    folder: fleetpose
    type: file
    options: { path: /etc/grafana/dashboards }
