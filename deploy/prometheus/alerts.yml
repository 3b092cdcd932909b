# Each alert has an entry in docs/monitoring.md. Alerts about vehicles and lag watch only the namespaces whose names
# start with "live": a replay of a bad drive is no incident, and a replay lags by design.
groups:
  - name: fleetpose-vehicles
    rules:
      - alert: LocalizationDegraded
        expr: max by (fleet, vehicle) (fleetpose_vehicle_trouble_level{fleet=~"live.*"}) >= 2
        for: 15s
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.vehicle }} is badly localized."
          runbook: docs/monitoring.md#localizationdegraded
      - alert: LongGnssOutage
        expr: max by (fleet, vehicle) (fleetpose_vehicle_trouble_level{fleet=~"live.*", reason="gnss-outage"})
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.vehicle }} has used no GNSS fix for two minutes."
          runbook: docs/monitoring.md#longgnssoutage
      - alert: SensorDisagrees
        expr: max by (fleet, vehicle, sensor) (fleetpose_vehicle_trouble_level{fleet=~"live.*", reason="sensor-disagrees"})
        for: 30s
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.sensor }} on {{ $labels.vehicle }} disagrees with the other sensors."
          runbook: docs/monitoring.md#sensordisagrees
      - alert: ClockDrifting
        expr: max by (fleet, vehicle, sensor) (fleetpose_vehicle_trouble_level{fleet=~"live.*", reason="clock-drift"})
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: "The clock of {{ $labels.sensor }} on {{ $labels.vehicle }} drifts."
          runbook: docs/monitoring.md#clockdrifting
      - alert: SensorSilent
        expr: max by (fleet, vehicle, sensor) (fleetpose_vehicle_trouble_level{fleet=~"live.*", reason="sensor-silent"})
        for: 30s
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.sensor }} on {{ $labels.vehicle }} is silent."
          runbook: docs/monitoring.md#sensorsilent
      - alert: LidarBlocked
        expr: max by (fleet, vehicle) (fleetpose_vehicle_trouble_level{fleet=~"live.*", reason=~"lidar-(blocked|lost)"})
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: "The LiDAR of {{ $labels.vehicle }} is covered, wholly or in part."
          runbook: docs/monitoring.md#lidarblocked

  - name: fleetpose-pipeline
    rules:
      # Partitions move between instances, so the trend is taken of the service's sum.
      - record: service:fleetpose_consumer_lag_records:sum
        expr: sum by (fleet, service) (max by (fleet, service, partition) (fleetpose_consumer_lag_records))
      - alert: LagGrowing
        expr: |
          service:fleetpose_consumer_lag_records:sum{fleet=~"live.*"} > 1000
          and deriv(service:fleetpose_consumer_lag_records:sum[5m]) > 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.service }} falls further and further behind."
          runbook: docs/monitoring.md#laggrowing
      - alert: DataLostToRetention
        expr: time() - max by (fleet, service, topic) (max_over_time(fleetpose_last_data_loss_timestamp_seconds[1h])) < 3600
        labels: { severity: critical }
        annotations:
          summary: "Kafka removed records of {{ $labels.topic }} before {{ $labels.service }} read them."
          runbook: docs/monitoring.md#datalosttoretention
      # Late records are routine on a mobile link, and a replay uses them.
      - alert: DeadLetters
        expr: |
          time() - max by (fleet, service, reason) (
            max_over_time(fleetpose_last_dead_letter_timestamp_seconds{reason!="late"}[15m])
          ) < 900
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.service }} set records aside as {{ $labels.reason }}."
          runbook: docs/monitoring.md#deadletters
      # A service that is gone reports no lag, and its vehicles' alerts fall quiet.
      - alert: ServiceDown
        expr: |
          count by (fleet, service) (max_over_time(service:fleetpose_consumer_lag_records:sum{fleet=~"live.*"}[1d]))
          unless service:fleetpose_consumer_lag_records:sum
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "No instance of {{ $labels.service }} is at work."
          runbook: docs/monitoring.md#servicedown
