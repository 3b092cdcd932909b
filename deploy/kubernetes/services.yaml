# Written by deploy/generate.ts from manifests.ts.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: fleetpose-sync
  labels:
    app.kubernetes.io/name: fleetpose
    app.kubernetes.io/component: sync
spec:
  selector:
    matchLabels:
      app.kubernetes.io/name: fleetpose
      app.kubernetes.io/component: sync
  strategy:
    rollingUpdate:
      maxSurge: 1
      maxUnavailable: 0
  template:
    metadata:
      labels:
        app.kubernetes.io/name: fleetpose
        app.kubernetes.io/component: sync
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "8470"
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 40
      securityContext:
        runAsNonRoot: true
        runAsUser: 1000
        runAsGroup: 1000
        seccompProfile:
          type: RuntimeDefault
        fsGroup: 1000
        fsGroupChangePolicy: OnRootMismatch
      containers:
        - name: sync
          image: fleetpose
          args:
            - serve
            - sync
          envFrom:
            - configMapRef:
                name: fleetpose-settings
            - secretRef:
                name: fleetpose-kafka
                optional: true
          env:
            - name: FLEETPOSE_THREADS
              value: "1"
          ports:
            - name: http
              containerPort: 8470
          startupProbe:
            httpGet:
              path: /healthz
              port: http
            periodSeconds: 2
            timeoutSeconds: 5
            failureThreshold: 90
          readinessProbe:
            httpGet:
              path: /readyz
              port: http
            periodSeconds: 5
            timeoutSeconds: 5
            failureThreshold: 3
          livenessProbe:
            httpGet:
              path: /healthz
              port: http
            periodSeconds: 30
            timeoutSeconds: 5
            failureThreshold: 4
          resources:
            requests:
              cpu: "1"
              memory: 2Gi
            limits:
              memory: 2Gi
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop:
                - ALL
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: fleetpose-odometry
  labels:
    app.kubernetes.io/name: fleetpose
    app.kubernetes.io/component: odometry
spec:
  selector:
    matchLabels:
      app.kubernetes.io/name: fleetpose
      app.kubernetes.io/component: odometry
  strategy:
    rollingUpdate:
      maxSurge: 1
      maxUnavailable: 0
  template:
    metadata:
      labels:
        app.kubernetes.io/name: fleetpose
        app.kubernetes.io/component: odometry
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "8470"
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 40
      securityContext:
        runAsNonRoot: true
        runAsUser: 1000
        runAsGroup: 1000
        seccompProfile:
          type: RuntimeDefault
        fsGroup: 1000
        fsGroupChangePolicy: OnRootMismatch
      containers:
        - name: odometry
          image: fleetpose
          args:
            - serve
            - odometry
          envFrom:
            - configMapRef:
                name: fleetpose-settings
            - secretRef:
                name: fleetpose-kafka
                optional: true
          env:
            - name: FLEETPOSE_THREADS
              value: "1"
          ports:
            - name: http
              containerPort: 8470
          startupProbe:
            httpGet:
              path: /healthz
              port: http
            periodSeconds: 2
            timeoutSeconds: 5
            failureThreshold: 90
          readinessProbe:
            httpGet:
              path: /readyz
              port: http
            periodSeconds: 5
            timeoutSeconds: 5
            failureThreshold: 3
          livenessProbe:
            httpGet:
              path: /healthz
              port: http
            periodSeconds: 30
            timeoutSeconds: 5
            failureThreshold: 4
          resources:
            requests:
              cpu: "1"
              memory: 2Gi
            limits:
              memory: 2Gi
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop:
                - ALL
          volumeMounts:
            - name: maps
              mountPath: /data/maps
              readOnly: true
      volumes:
        - name: maps
          persistentVolumeClaim:
            claimName: fleetpose-maps
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: fleetpose-fusion
  labels:
    app.kubernetes.io/name: fleetpose
    app.kubernetes.io/component: fusion
spec:
  selector:
    matchLabels:
      app.kubernetes.io/name: fleetpose
      app.kubernetes.io/component: fusion
  strategy:
    rollingUpdate:
      maxSurge: 1
      maxUnavailable: 0
  template:
    metadata:
      labels:
        app.kubernetes.io/name: fleetpose
        app.kubernetes.io/component: fusion
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "8470"
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 40
      securityContext:
        runAsNonRoot: true
        runAsUser: 1000
        runAsGroup: 1000
        seccompProfile:
          type: RuntimeDefault
        fsGroup: 1000
        fsGroupChangePolicy: OnRootMismatch
      containers:
        - name: fusion
          image: fleetpose
          args:
            - serve
            - fusion
          envFrom:
            - configMapRef:
                name: fleetpose-settings
            - secretRef:
                name: fleetpose-kafka
                optional: true
          env:
            - name: FLEETPOSE_THREADS
              value: "1"
          ports:
            - name: http
              containerPort: 8470
          startupProbe:
            httpGet:
              path: /healthz
              port: http
            periodSeconds: 2
            timeoutSeconds: 5
            failureThreshold: 90
          readinessProbe:
            httpGet:
              path: /readyz
              port: http
            periodSeconds: 5
            timeoutSeconds: 5
            failureThreshold: 3
          livenessProbe:
            httpGet:
              path: /healthz
              port: http
            periodSeconds: 30
            timeoutSeconds: 5
            failureThreshold: 4
          resources:
            requests:
              cpu: "1"
              memory: 1Gi
            limits:
              memory: 1Gi
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop:
                - ALL
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: fleetpose-mapping
  labels:
    app.kubernetes.io/name: fleetpose
    app.kubernetes.io/component: mapping
spec:
  replicas: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: fleetpose
      app.kubernetes.io/component: mapping
  strategy:
    rollingUpdate:
      maxSurge: 1
      maxUnavailable: 0
  template:
    metadata:
      labels:
        app.kubernetes.io/name: fleetpose
        app.kubernetes.io/component: mapping
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "8470"
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 40
      securityContext:
        runAsNonRoot: true
        runAsUser: 1000
        runAsGroup: 1000
        seccompProfile:
          type: RuntimeDefault
        fsGroup: 1000
        fsGroupChangePolicy: OnRootMismatch
      containers:
        - name: mapping
          image: fleetpose
          args:
            - serve
            - mapping
          envFrom:
            - configMapRef:
                name: fleetpose-settings
            - secretRef:
                name: fleetpose-kafka
                optional: true
          env:
            - name: FLEETPOSE_THREADS
              value: "1"
          ports:
            - name: http
              containerPort: 8470
          startupProbe:
            httpGet:
              path: /healthz
              port: http
            periodSeconds: 2
            timeoutSeconds: 5
            failureThreshold: 90
          readinessProbe:
            httpGet:
              path: /readyz
              port: http
            periodSeconds: 5
            timeoutSeconds: 5
            failureThreshold: 3
          livenessProbe:
            httpGet:
              path: /healthz
              port: http
            periodSeconds: 30
            timeoutSeconds: 5
            failureThreshold: 4
          resources:
            requests:
              cpu: "1"
              memory: 4Gi
            limits:
              memory: 4Gi
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop:
                - ALL
          volumeMounts:
            - name: maps
              mountPath: /data/maps
      volumes:
        - name: maps
          persistentVolumeClaim:
            claimName: fleetpose-maps
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: fleetpose-evaluator
  labels:
    app.kubernetes.io/name: fleetpose
    app.kubernetes.io/component: evaluator
spec:
  selector:
    matchLabels:
      app.kubernetes.io/name: fleetpose
      app.kubernetes.io/component: evaluator
  strategy:
    rollingUpdate:
      maxSurge: 1
      maxUnavailable: 0
  template:
    metadata:
      labels:
        app.kubernetes.io/name: fleetpose
        app.kubernetes.io/component: evaluator
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "8470"
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 40
      securityContext:
        runAsNonRoot: true
        runAsUser: 1000
        runAsGroup: 1000
        seccompProfile:
          type: RuntimeDefault
        fsGroup: 1000
        fsGroupChangePolicy: OnRootMismatch
      containers:
        - name: evaluator
          image: fleetpose
          args:
            - serve
            - evaluator
          envFrom:
            - configMapRef:
                name: fleetpose-settings
            - secretRef:
                name: fleetpose-kafka
                optional: true
          env:
            - name: FLEETPOSE_THREADS
              value: "1"
          ports:
            - name: http
              containerPort: 8470
          startupProbe:
            httpGet:
              path: /healthz
              port: http
            periodSeconds: 2
            timeoutSeconds: 5
            failureThreshold: 90
          readinessProbe:
            httpGet:
              path: /readyz
              port: http
            periodSeconds: 5
            timeoutSeconds: 5
            failureThreshold: 3
          livenessProbe:
            httpGet:
              path: /healthz
              port: http
            periodSeconds: 30
            timeoutSeconds: 5
            failureThreshold: 4
          resources:
            requests:
              cpu: 250m
              memory: 1Gi
            limits:
              memory: 1Gi
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop:
                - ALL
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: fleetpose-archiver
  labels:
    app.kubernetes.io/name: fleetpose
    app.kubernetes.io/component: archiver
spec:
  replicas: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: fleetpose
      app.kubernetes.io/component: archiver
  strategy:
    type: Recreate
  template:
    metadata:
      labels:
        app.kubernetes.io/name: fleetpose
        app.kubernetes.io/component: archiver
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "8470"
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 40
      securityContext:
        runAsNonRoot: true
        runAsUser: 1000
        runAsGroup: 1000
        seccompProfile:
          type: RuntimeDefault
        fsGroup: 1000
        fsGroupChangePolicy: OnRootMismatch
      containers:
        - name: archiver
          image: fleetpose
          args:
            - serve
            - archiver
          envFrom:
            - configMapRef:
                name: fleetpose-settings
            - secretRef:
                name: fleetpose-kafka
                optional: true
          env:
            - name: FLEETPOSE_THREADS
              value: "1"
          ports:
            - name: http
              containerPort: 8470
          startupProbe:
            httpGet:
              path: /healthz
              port: http
            periodSeconds: 2
            timeoutSeconds: 5
            failureThreshold: 90
          readinessProbe:
            httpGet:
              path: /readyz
              port: http
            periodSeconds: 5
            timeoutSeconds: 5
            failureThreshold: 3
          livenessProbe:
            httpGet:
              path: /healthz
              port: http
            periodSeconds: 30
            timeoutSeconds: 5
            failureThreshold: 4
          resources:
            requests:
              cpu: 500m
              memory: 2Gi
            limits:
              memory: 2Gi
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop:
                - ALL
          volumeMounts:
            - name: archive
              mountPath: /data/archive
      volumes:
        - name: archive
          persistentVolumeClaim:
            claimName: fleetpose-archive
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: fleetpose-gateway
  labels:
    app.kubernetes.io/name: fleetpose
    app.kubernetes.io/component: gateway
spec:
  replicas: 2
  selector:
    matchLabels:
      app.kubernetes.io/name: fleetpose
      app.kubernetes.io/component: gateway
  strategy:
    rollingUpdate:
      maxSurge: 1
      maxUnavailable: 0
  template:
    metadata:
      labels:
        app.kubernetes.io/name: fleetpose
        app.kubernetes.io/component: gateway
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "8470"
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 40
      securityContext:
        runAsNonRoot: true
        runAsUser: 1000
        runAsGroup: 1000
        seccompProfile:
          type: RuntimeDefault
        fsGroup: 1000
        fsGroupChangePolicy: OnRootMismatch
      containers:
        - name: gateway
          image: fleetpose
          args:
            - serve
            - gateway
          envFrom:
            - configMapRef:
                name: fleetpose-settings
            - secretRef:
                name: fleetpose-kafka
                optional: true
          env:
            - name: FLEETPOSE_TOKENS
              value: /etc/fleetpose/tokens.txt
          ports:
            - name: http
              containerPort: 8470
          startupProbe:
            httpGet:
              path: /healthz
              port: http
            periodSeconds: 2
            timeoutSeconds: 5
            failureThreshold: 90
          readinessProbe:
            httpGet:
              path: /readyz
              port: http
            periodSeconds: 5
            timeoutSeconds: 5
            failureThreshold: 3
          livenessProbe:
            httpGet:
              path: /healthz
              port: http
            periodSeconds: 30
            timeoutSeconds: 5
            failureThreshold: 4
          resources:
            requests:
              cpu: 500m
              memory: 1Gi
            limits:
              memory: 1Gi
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop:
                - ALL
          volumeMounts:
            - name: tokens
              mountPath: /etc/fleetpose
              readOnly: true
      volumes:
        - name: tokens
          secret:
            secretName: fleetpose-tokens
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: fleetpose-console
  labels:
    app.kubernetes.io/name: fleetpose
    app.kubernetes.io/component: console
spec:
  replicas: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: fleetpose
      app.kubernetes.io/component: console
  strategy:
    rollingUpdate:
      maxSurge: 1
      maxUnavailable: 0
  template:
    metadata:
      labels:
        app.kubernetes.io/name: fleetpose
        app.kubernetes.io/component: console
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "8470"
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 40
      securityContext:
        runAsNonRoot: true
        runAsUser: 1000
        runAsGroup: 1000
        seccompProfile:
          type: RuntimeDefault
        fsGroup: 1000
        fsGroupChangePolicy: OnRootMismatch
      containers:
        - name: console
          image: fleetpose
          args:
            - serve
            - console
          envFrom:
            - configMapRef:
                name: fleetpose-settings
            - secretRef:
                name: fleetpose-kafka
                optional: true
          env:
            - name: FLEETPOSE_TOKENS
              value: /etc/fleetpose/tokens.txt
          ports:
            - name: http
              containerPort: 8470
          startupProbe:
            httpGet:
              path: /healthz
              port: http
            periodSeconds: 2
            timeoutSeconds: 5
            failureThreshold: 90
          readinessProbe:
            httpGet:
              path: /readyz
              port: http
            periodSeconds: 5
            timeoutSeconds: 5
            failureThreshold: 3
          livenessProbe:
            httpGet:
              path: /healthz
              port: http
            periodSeconds: 30
            timeoutSeconds: 5
            failureThreshold: 4
          resources:
            requests:
              cpu: 250m
              memory: 1Gi
            limits:
              memory: 1Gi
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop:
                - ALL
          volumeMounts:
            - name: tokens
              mountPath: /etc/fleetpose
              readOnly: true
      volumes:
        - name: tokens
          secret:
            secretName: fleetpose-tokens
---
apiVersion: v1
kind: Service
metadata:
  name: fleetpose-gateway
  labels:
    app.kubernetes.io/name: fleetpose
    app.kubernetes.io/component: gateway
spec:
  selector:
    app.kubernetes.io/name: fleetpose
    app.kubernetes.io/component: gateway
  ports:
    - name: http
      port: 8470
      targetPort: http
---
apiVersion: v1
kind: Service
metadata:
  name: fleetpose-console
  labels:
    app.kubernetes.io/name: fleetpose
    app.kubernetes.io/component: console
spec:
  selector:
    app.kubernetes.io/name: fleetpose
    app.kubernetes.io/component: console
  ports:
    - name: http
      port: 8470
      targetPort: http
---
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: fleetpose-archive
  labels:
    app.kubernetes.io/name: fleetpose
    app.kubernetes.io/component: archive
spec:
  accessModes:
    - ReadWriteOnce
  resources:
    requests:
      storage: 500Gi
---
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: fleetpose-maps
  labels:
    app.kubernetes.io/name: fleetpose
    app.kubernetes.io/component: maps
spec:
  accessModes:
    - ReadWriteMany
  resources:
    requests:
      storage: 100Gi
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: fleetpose-gateway
  labels:
    app.kubernetes.io/name: fleetpose
    app.kubernetes.io/component: gateway
spec:
  maxUnavailable: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: fleetpose
      app.kubernetes.io/component: gateway
