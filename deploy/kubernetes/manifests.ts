import type { IScaledObject } from "@kubernetes-models/keda/keda.sh/v1alpha1/ScaledObject";
import type { IDeployment } from "kubernetes-models/apps/v1/Deployment";
import type { IPodDisruptionBudget } from "kubernetes-models/policy/v1/PodDisruptionBudget";
import type { IContainer, IPersistentVolumeClaim, IProbe, IService, IVolume, IVolumeMount } from "kubernetes-models/v1";

const PORT = 8470;
/** That of kustomization.yaml. More instances would have no work. */
const PARTITIONS = 12;

interface Service {
  readonly name: string;
  readonly cpu: string;
  readonly memory: string;
  /** A service that scales has the lag, in records for each instance, from which it does. Any other has its replicas. */
  readonly lag?: number;
  readonly replicas?: number;
  readonly storage?: { readonly volume: IVolume; readonly mount: IVolumeMount };
}

const TOKENS = {
  volume: { name: "tokens", secret: { secretName: "fleetpose-tokens" } },
  mount: { name: "tokens", mountPath: "/etc/fleetpose", readOnly: true },
};
const ARCHIVE = {
  volume: { name: "archive", persistentVolumeClaim: { claimName: "fleetpose-archive" } },
  mount: { name: "archive", mountPath: "/data/archive" },
};

const MAPS = {
  volume: { name: "maps", persistentVolumeClaim: { claimName: "fleetpose-maps" } },
  mount: { name: "maps", mountPath: "/data/maps" },
};

/** An instance asks for one core at most, and has one thread for its partitions. */
const SERVICES: readonly Service[] = [
  { name: "sync", cpu: "1", memory: "2Gi", lag: 2000 },
  {
    name: "odometry",
    cpu: "1",
    memory: "2Gi",
    lag: 300,
    storage: { ...MAPS, mount: { ...MAPS.mount, readOnly: true } },
  },
  { name: "fusion", cpu: "1", memory: "1Gi", lag: 300 },
  { name: "mapping", cpu: "1", memory: "4Gi", replicas: 1, storage: MAPS },
  { name: "evaluator", cpu: "250m", memory: "1Gi", lag: 2000 },
  { name: "archiver", cpu: "500m", memory: "2Gi", replicas: 1, storage: ARCHIVE },
  { name: "gateway", cpu: "500m", memory: "1Gi", replicas: 2, storage: TOKENS },
  { name: "console", cpu: "250m", memory: "1Gi", replicas: 1, storage: TOKENS },
];

function labelsOf(name: string): Record<string, string> {
  return { "app.kubernetes.io/name": "fleetpose", "app.kubernetes.io/component": name };
}

function metadataOf(name: string): { name: string; labels: Record<string, string> } {
  return { name: `fleetpose-${name}`, labels: labelsOf(name) };
}

function probe(path: string, periodSeconds: number, failureThreshold: number): IProbe {
  return { httpGet: { path, port: "http" }, periodSeconds, timeoutSeconds: 5, failureThreshold };
}

function containerOf({ name, cpu, memory, storage }: Service): IContainer {
  return {
    name,
    image: "fleetpose",
    args: ["serve", name],
    envFrom: [
      { configMapRef: { name: "fleetpose-settings" } },
      { secretRef: { name: "fleetpose-kafka", optional: true } },
    ],
    // Node counts the cores of the whole machine, whatever the pod has asked for.
    env: [
      storage === TOKENS
        ? { name: "FLEETPOSE_TOKENS", value: `${TOKENS.mount.mountPath}/tokens.txt` }
        : { name: "FLEETPOSE_THREADS", value: "1" },
    ],
    ports: [{ name: "http", containerPort: PORT }],
    startupProbe: probe("/healthz", 2, 90),
    readinessProbe: probe("/readyz", 5, 3),
    livenessProbe: probe("/healthz", 30, 4),
    resources: { requests: { cpu, memory }, limits: { memory } },
    securityContext: { allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: { drop: ["ALL"] } },
    volumeMounts: storage && [storage.mount],
  };
}

function deploymentOf(service: Service): IDeployment {
  const { name, replicas, storage } = service;
  return {
    apiVersion: "apps/v1",
    kind: "Deployment",
    metadata: metadataOf(name),
    spec: {
      replicas,
      selector: { matchLabels: labelsOf(name) },
      // The archive's volume can be on one node at a time.
      strategy: storage === ARCHIVE ? { type: "Recreate" } : { rollingUpdate: { maxSurge: 1, maxUnavailable: 0 } },
      template: {
        metadata: {
          labels: labelsOf(name),
          annotations: { "prometheus.io/scrape": "true", "prometheus.io/port": String(PORT) },
        },
        spec: {
          automountServiceAccountToken: false,
          // The links of a Service named fleetpose would set FLEETPOSE_PORT.
          enableServiceLinks: false,
          terminationGracePeriodSeconds: 40,
          securityContext: {
            ...{ runAsNonRoot: true, runAsUser: 1000, runAsGroup: 1000, seccompProfile: { type: "RuntimeDefault" } },
            ...{ fsGroup: 1000, fsGroupChangePolicy: "OnRootMismatch" },
          },
          containers: [containerOf(service)],
          volumes: storage && [storage.volume],
        },
      },
    },
  };
}

function addressOf(name: string): IService {
  const ports = [{ name: "http", port: PORT, targetPort: "http" }];
  return { apiVersion: "v1", kind: "Service", metadata: metadataOf(name), spec: { selector: labelsOf(name), ports } };
}

function scalerOf({ name, lag }: Service): IScaledObject {
  const metadata = {
    bootstrapServersFromEnv: "FLEETPOSE_BROKERS",
    consumerGroup: `fleetpose.live.${name}`,
    lagThreshold: String(lag),
  };
  // No lag does not mean that an instance can be spared, and each move costs a restore: so shrink slowly.
  const scaleDown = { stabilizationWindowSeconds: 900, policies: [{ type: "Pods", value: 1, periodSeconds: 300 }] };
  return {
    apiVersion: "keda.sh/v1alpha1",
    kind: "ScaledObject",
    metadata: metadataOf(name),
    spec: {
      scaleTargetRef: { name: metadataOf(name).name },
      minReplicaCount: 1,
      maxReplicaCount: PARTITIONS,
      advanced: {
        horizontalPodAutoscalerConfig: { behavior: { scaleUp: { stabilizationWindowSeconds: 60 }, scaleDown } },
      },
      triggers: [{ type: "kafka", metadata }],
    },
  };
}

const ARCHIVE_CLAIM: IPersistentVolumeClaim = {
  apiVersion: "v1",
  kind: "PersistentVolumeClaim",
  metadata: metadataOf("archive"),
  spec: { accessModes: ["ReadWriteOnce"], resources: { requests: { storage: "500Gi" } } },
};

/** Mapping writes it while every odometry instance reads it. */
const MAPS_CLAIM: IPersistentVolumeClaim = {
  ...ARCHIVE_CLAIM,
  metadata: metadataOf("maps"),
  spec: { accessModes: ["ReadWriteMany"], resources: { requests: { storage: "100Gi" } } },
};

const GATEWAY_BUDGET: IPodDisruptionBudget = {
  apiVersion: "policy/v1",
  kind: "PodDisruptionBudget",
  metadata: metadataOf("gateway"),
  spec: { maxUnavailable: 1, selector: { matchLabels: labelsOf("gateway") } },
};

/** By the name of their file. */
export function buildManifests(): Record<string, object[]> {
  return {
    "services.yaml": [
      ...SERVICES.map(deploymentOf),
      ...["gateway", "console"].map(addressOf),
      ARCHIVE_CLAIM,
      MAPS_CLAIM,
      GATEWAY_BUDGET,
    ],
    "scaling.yaml": SERVICES.filter(({ lag }) => lag).map(scalerOf),
  };
}
