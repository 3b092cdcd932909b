# For deploy/compose.yaml. A service's name resolves to all of its instances.
global:
  scrape_interval: 5s
  evaluation_interval: 5s

rule_files: [alerts.yml]

scrape_configs:
  - job_name: fleetpose
    dns_sd_configs:
      - names: [sync, odometry, fusion, mapping, evaluator, archiver, gateway, console]
        type: A
        port: 8470
        refresh_interval: 10s
