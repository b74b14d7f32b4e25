apiVersion: apps/v1
kind: Deployment
metadata:
  name: slinkyd
spec:
  replicas: 3
  selector:
    matchLabels: {app: slinkyd}
  strategy:
    rollingUpdate: {maxUnavailable: 0, maxSurge: 1}
  template:
    metadata:
      labels: {app: slinkyd}
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "7451"
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      # Enough for the pause before SIGTERM and for --drain.
      terminationGracePeriodSeconds: 40
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        fsGroup: 65532
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: slinkyd
          image: slinky
          args:
            - --nats=nats://nats-0.nats:4222,nats://nats-1.nats:4222,nats://nats-2.nats:4222
            - --nats-replicas=3
            # The default would be the machine's cores, not this container's share of them.
            - --workers=2
            - --drain=20s
            - --tokens=/etc/slinky/tokens
            # Kubernetes's gRPC probes cannot speak TLS. End it at an ingress or in a mesh.
            - --insecure
          ports:
            - {name: grpc, containerPort: 7450}
            - {name: http, containerPort: 7451}
          resources:
            requests: {cpu: "2", memory: 1Gi}
            limits: {cpu: "2", memory: 4Gi}
          # `reads` stays up while the store is full, so that jobs can still be deleted.
          startupProbe:
            grpc: {port: 7450, service: reads}
            periodSeconds: 2
            failureThreshold: 45
          readinessProbe:
            grpc: {port: 7450, service: reads}
            periodSeconds: 5
          # gRPC health turns to NOT_SERVING while NATS is down, which a restart does not mend.
          livenessProbe:
            httpGet: {path: /healthz, port: 7451}
            periodSeconds: 20
            timeoutSeconds: 5
          lifecycle:
            # The service needs a moment to stop sending calls here.
            preStop:
              exec:
                command: [sleep, "5"]
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: tokens, mountPath: /etc/slinky, readOnly: true}
            - {name: exports, mountPath: /tmp}
      volumes:
        - name: exports
          emptyDir: {}
        - name: tokens
          secret: {secretName: slinky-tokens, defaultMode: 288} # 0440
---
apiVersion: v1
kind: Service
metadata:
  name: slinky
spec:
  selector: {app: slinkyd}
  # An HTTP session lives in the pod that opened it.
  sessionAffinity: ClientIP
  ports:
    - {name: grpc, port: 7450, appProtocol: kubernetes.io/h2c}
    - {name: http, port: 7451}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: slinkyd
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app: slinkyd}
