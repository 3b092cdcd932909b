# Set the image and the brokers, make the secret fleetpose-tokens, and: kubectl apply -k deploy/kubernetes
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - services.yaml
  # Needs KEDA. Without it, leave this out and set the replicas yourself.
  - scaling.yaml
images:
  - name: fleetpose
    newName: registry.example.com/fleetpose
    newTag: 0.1.0
configMapGenerator:
  - name: fleetpose-settings
    literals:
      - FLEETPOSE_BROKERS=kafka:9092
      - FLEETPOSE_PARTITIONS=12
