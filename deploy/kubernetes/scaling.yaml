# Written by deploy/generate.ts from manifests.ts.
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata:
  name: fleetpose-sync
  labels:
    app.kubernetes.io/name: fleetpose
    app.kubernetes.io/component: sync
spec:
  scaleTargetRef:
    name: fleetpose-sync
  minReplicaCount: 1
  maxReplicaCount: 12
  advanced:
    horizontalPodAutoscalerConfig:
      behavior:
        scaleUp:
          stabilizationWindowSeconds: 60
        scaleDown:
          stabilizationWindowSeconds: 900
          policies:
            - type: Pods
              value: 1
              periodSeconds: 300
  triggers:
    - type: kafka
      metadata:
        bootstrapServersFromEnv: FLEETPOSE_BROKERS
        consumerGroup: fleetpose.live.sync
        lagThreshold: "2000"
---
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata:
  name: fleetpose-odometry
  labels:
    app.kubernetes.io/name: fleetpose
    app.kubernetes.io/component: odometry
spec:
  scaleTargetRef:
    name: fleetpose-odometry
  minReplicaCount: 1
  maxReplicaCount: 12
  advanced:
    horizontalPodAutoscalerConfig:
      behavior:
        scaleUp:
          stabilizationWindowSeconds: 60
        scaleDown:
          stabilizationWindowSeconds: 900
          policies:
            - type: Pods
              value: 1
              periodSeconds: 300
  triggers:
    - type: kafka
      metadata:
        bootstrapServersFromEnv: FLEETPOSE_BROKERS
        consumerGroup: fleetpose.live.odometry
        lagThreshold: "300"
---
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata:
  name: fleetpose-fusion
  labels:
    app.kubernetes.io/name: fleetpose
    app.kubernetes.io/component: fusion
spec:
  scaleTargetRef:
    name: fleetpose-fusion
  minReplicaCount: 1
  maxReplicaCount: 12
  advanced:
    horizontalPodAutoscalerConfig:
      behavior:
        scaleUp:
          stabilizationWindowSeconds: 60
        scaleDown:
          stabilizationWindowSeconds: 900
          policies:
            - type: Pods
              value: 1
              periodSeconds: 300
  triggers:
    - type: kafka
      metadata:
        bootstrapServersFromEnv: FLEETPOSE_BROKERS
        consumerGroup: fleetpose.live.fusion
        lagThreshold: "300"
---
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata:
  name: fleetpose-evaluator
  labels:
    app.kubernetes.io/name: fleetpose
    app.kubernetes.io/component: evaluator
spec:
  scaleTargetRef:
    name: fleetpose-evaluator
  minReplicaCount: 1
  maxReplicaCount: 12
  advanced:
    horizontalPodAutoscalerConfig:
      behavior:
        scaleUp:
          stabilizationWindowSeconds: 60
        scaleDown:
          stabilizationWindowSeconds: 900
          policies:
            - type: Pods
              value: 1
              periodSeconds: 300
  triggers:
    - type: kafka
      metadata:
        bootstrapServersFromEnv: FLEETPOSE_BROKERS
        consumerGroup: fleetpose.live.evaluator
        lagThreshold: "2000"
