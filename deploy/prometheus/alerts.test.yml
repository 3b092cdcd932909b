# promtool test rules deploy/prometheus/alerts.test.yml
rule_files: [alerts.yml]
evaluation_interval: 15s

tests:
  - name: A poor position alerts, and a moment's recovery, a mere fault or a replay does not
    interval: 15s
    input_series:
      - series: 'fleetpose_vehicle_trouble_level{fleet="live", vehicle="van", reason="uncertain"}'
        values: 2x8 stale
      - series: 'fleetpose_vehicle_trouble_level{fleet="live", vehicle="bus", reason="recovering"}'
        values: 2 stale
      - series: 'fleetpose_vehicle_trouble_level{fleet="live", vehicle="car", reason="gnss-jump"}'
        values: 1x20
      - series: 'fleetpose_vehicle_trouble_level{fleet="replay-1", vehicle="van", reason="uncertain"}'
        values: 2x20
    alert_rule_test:
      - { eval_time: 0s, alertname: LocalizationDegraded, exp_alerts: [] }
      - eval_time: 15s
        alertname: LocalizationDegraded
        exp_alerts:
          - exp_labels: { severity: critical, fleet: live, vehicle: van }
            exp_annotations:
              summary: van is badly localized.
              runbook: docs/monitoring.md#localizationdegraded
      - { eval_time: 3m, alertname: LocalizationDegraded, exp_alerts: [] }

  - name: A long outage alerts, and a short tunnel does not
    interval: 15s
    input_series:
      - series: 'fleetpose_vehicle_trouble_level{fleet="live", vehicle="van", reason="gnss-outage"}'
        values: 1x20
      - series: 'fleetpose_vehicle_trouble_level{fleet="live", vehicle="bus", reason="gnss-outage"}'
        values: 1x5 stale
    alert_rule_test:
      - { eval_time: 1m, alertname: LongGnssOutage, exp_alerts: [] }
      - eval_time: 3m
        alertname: LongGnssOutage
        exp_alerts:
          - exp_labels: { severity: warning, fleet: live, vehicle: van }
            exp_annotations:
              summary: van has used no GNSS fix for two minutes.
              runbook: docs/monitoring.md#longgnssoutage

  - name: A drifting clock alerts, and a steady offset does not
    interval: 15s
    input_series:
      - series: 'fleetpose_vehicle_trouble_level{fleet="live", vehicle="van", reason="clock-drift", sensor="imu"}'
        values: 1x20
      - series: 'fleetpose_vehicle_trouble_level{fleet="live", vehicle="bus", reason="clock-offset", sensor="imu"}'
        values: 1x20
    alert_rule_test:
      - { eval_time: 1m, alertname: ClockDrifting, exp_alerts: [] }
      - eval_time: 3m
        alertname: ClockDrifting
        exp_alerts:
          - exp_labels: { severity: warning, fleet: live, vehicle: van, sensor: imu }
            exp_annotations:
              summary: The clock of imu on van drifts.
              runbook: docs/monitoring.md#clockdrifting

  - name: A sensor that keeps disagreeing alerts
    interval: 15s
    input_series:
      - series: 'fleetpose_vehicle_trouble_level{fleet="live", vehicle="van", reason="sensor-disagrees", sensor="wheel"}'
        values: 1x8
    alert_rule_test:
      - { eval_time: 15s, alertname: SensorDisagrees, exp_alerts: [] }
      - eval_time: 1m
        alertname: SensorDisagrees
        exp_alerts:
          - exp_labels: { severity: warning, fleet: live, vehicle: van, sensor: wheel }
            exp_annotations:
              summary: wheel on van disagrees with the other sensors.
              runbook: docs/monitoring.md#sensordisagrees

  - name: A silent sensor alerts, and a hiccup does not
    interval: 15s
    input_series:
      - series: 'fleetpose_vehicle_trouble_level{fleet="live", vehicle="van", reason="sensor-silent", sensor="lidar"}'
        values: 1x20
      - series: 'fleetpose_vehicle_trouble_level{fleet="live", vehicle="bus", reason="sensor-silent", sensor="imu"}'
        values: 1 1 stale
    alert_rule_test:
      - { eval_time: 15s, alertname: SensorSilent, exp_alerts: [] }
      - eval_time: 1m
        alertname: SensorSilent
        exp_alerts:
          - exp_labels: { severity: warning, fleet: live, vehicle: van, sensor: lidar }
            exp_annotations:
              summary: lidar on van is silent.
              runbook: docs/monitoring.md#sensorsilent

  - name: A covered LiDAR alerts, and a passing train does not
    interval: 15s
    input_series:
      - series: 'fleetpose_vehicle_trouble_level{fleet="live", vehicle="van", reason="lidar-blocked"}'
        values: 1x20
      - series: 'fleetpose_vehicle_trouble_level{fleet="live", vehicle="bus", reason="lidar-lost", sensor="lidar"}'
        values: 1x20
      - series: 'fleetpose_vehicle_trouble_level{fleet="live", vehicle="car", reason="lidar-blocked"}'
        values: 1 1 1 stale
    alert_rule_test:
      - { eval_time: 30s, alertname: LidarBlocked, exp_alerts: [] }
      - eval_time: 2m
        alertname: LidarBlocked
        exp_alerts:
          - exp_labels: { severity: warning, fleet: live, vehicle: van }
            exp_annotations:
              summary: The LiDAR of van is covered, wholly or in part.
              runbook: docs/monitoring.md#lidarblocked
          - exp_labels: { severity: warning, fleet: live, vehicle: bus }
            exp_annotations:
              summary: The LiDAR of bus is covered, wholly or in part.
              runbook: docs/monitoring.md#lidarblocked

  - name: Growing lag alerts even as its partition moves, and steady, shrinking, small or replayed lag does not
    interval: 15s
    input_series:
      - series: 'fleetpose_consumer_lag_records{fleet="live", service="odometry", partition="0", instance="a"}'
        values: 0+300x19 stale
      - series: 'fleetpose_consumer_lag_records{fleet="live", service="odometry", partition="0", instance="b"}'
        values: _x20 6000+300x40
      - series: 'fleetpose_consumer_lag_records{fleet="live", service="sync", partition="0", instance="a"}'
        values: 5000x60
      - series: 'fleetpose_consumer_lag_records{fleet="live", service="fusion", partition="0", instance="a"}'
        values: 90000-1000x60
      - series: 'fleetpose_consumer_lag_records{fleet="live", service="evaluator", partition="0", instance="a"}'
        values: 0+16x60
      - series: 'fleetpose_consumer_lag_records{fleet="replay-1", service="odometry", partition="0", instance="a"}'
        values: 0+300x60
    alert_rule_test:
      - { eval_time: 4m, alertname: LagGrowing, exp_alerts: [] }
      - eval_time: 8m
        alertname: LagGrowing
        exp_alerts:
          - exp_labels: { severity: warning, fleet: live, service: odometry }
            exp_annotations:
              summary: odometry falls further and further behind.
              runbook: docs/monitoring.md#laggrowing

  - name: A loss alerts for an hour from its first scrape, even if the instance then dies
    interval: 15s
    input_series:
      - series: 'fleetpose_last_data_loss_timestamp_seconds{fleet="live", service="sync", topic="sensors.lidar"}'
        values: _x8 115x4 stale
    alert_rule_test:
      - { eval_time: 1m, alertname: DataLostToRetention, exp_alerts: [] }
      - eval_time: 30m
        alertname: DataLostToRetention
        exp_alerts:
          - exp_labels: { severity: critical, fleet: live, service: sync, topic: sensors.lidar }
            exp_annotations:
              summary: Kafka removed records of sensors.lidar before sync read them.
              runbook: docs/monitoring.md#datalosttoretention
      - { eval_time: 63m, alertname: DataLostToRetention, exp_alerts: [] }

  - name: A dead letter alerts for a quarter of an hour, and a late record does not
    interval: 15s
    input_series:
      - series: 'fleetpose_last_dead_letter_timestamp_seconds{fleet="live", service="sync", reason="bad-message"}'
        values: _x8 115x100
      - series: 'fleetpose_last_dead_letter_timestamp_seconds{fleet="live", service="sync", reason="late"}'
        values: 0+15x100
    alert_rule_test:
      - { eval_time: 1m, alertname: DeadLetters, exp_alerts: [] }
      - eval_time: 2m
        alertname: DeadLetters
        exp_alerts:
          - exp_labels: { severity: warning, fleet: live, service: sync, reason: bad-message }
            exp_annotations:
              summary: sync set records aside as bad-message.
              runbook: docs/monitoring.md#deadletters
      - { eval_time: 18m, alertname: DeadLetters, exp_alerts: [] }

  - name: A service that is gone alerts, and a restart or a finished replay does not
    interval: 15s
    input_series:
      - series: 'fleetpose_consumer_lag_records{fleet="live", service="fusion", partition="0", instance="a"}'
        values: 0x4 stale
      - series: 'fleetpose_consumer_lag_records{fleet="live", service="sync", partition="0", instance="a"}'
        values: 0x4 stale
      - series: 'fleetpose_consumer_lag_records{fleet="live", service="sync", partition="0", instance="b"}'
        values: _x9 0x30
      - series: 'fleetpose_consumer_lag_records{fleet="replay-1", service="sync", partition="0", instance="a"}'
        values: 0x4 stale
    alert_rule_test:
      - { eval_time: 2m, alertname: ServiceDown, exp_alerts: [] }
      - eval_time: 5m
        alertname: ServiceDown
        exp_alerts:
          - exp_labels: { severity: critical, fleet: live, service: fusion }
            exp_annotations:
              summary: No instance of fusion is at work.
              runbook: docs/monitoring.md#servicedown
