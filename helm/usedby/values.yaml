image:
  # Build the Dockerfile and push it where the cluster can pull it.
  repository: usedby
  # Defaults to the chart's appVersion.
  tag: ""
  pullPolicy: IfNotPresent
  pullSecrets: []

# An existing Secret with the keys USEDBY_DATABASE_URL, USEDBY_AMQP_URL and, optionally, USEDBY_REDIS_URL.
connectionSecret: usedby-connections

# The contents of usedby.yaml. It goes into a ConfigMap, so write secrets as ${VARIABLE}.
settings: {}
# Or an existing ConfigMap with the key usedby.yaml. Pods are not restarted when that changes.
settingsConfigMap: ""

logFormat: json
# Where traces go by OTLP over HTTP, such as http://collector:4318.
otlpEndpoint: ""
# More variables for every container.
env: []

# Each role is given only its own secrets:
#   envSecrets   existing Secrets whose keys become variables
#   fileSecrets  existing Secrets whose keys become the files /run/secrets/SECRET/KEY
# A role also takes nodeSelector, tolerations and affinity. `dataSize` limits its data folder.
roles:
  ingress:
    replicas: 2
    envSecrets: []
    fileSecrets: []
    dataSize: 64Mi
    resources:
      requests: {cpu: 50m, memory: 64Mi}
      limits: {memory: 512Mi}
  worker:
    replicas: 2
    envSecrets: []
    fileSecrets: []
    # Four times retention.git_cache_size: scans and code each have a cache, which is pruned only once an hour.
    dataSize: 40Gi
    resources:
      requests: {cpu: 500m, memory: 256Mi}
      limits: {memory: 2Gi}
  notifier:
    replicas: 2
    envSecrets: []
    fileSecrets: []
    dataSize: 64Mi
    resources:
      requests: {cpu: 20m, memory: 64Mi}
      limits: {memory: 256Mi}
  api:
    replicas: 2
    envSecrets: []
    fileSecrets: []
    dataSize: 64Mi
    resources:
      requests: {cpu: 100m, memory: 128Mi}
      limits: {memory: 1Gi}

# Runs `usedby migrate` before each install and upgrade, so that a failed migration replaces no pod.
migration:
  enabled: true
  deadlineSeconds: 1800
  # For a certificate that the database's URL names.
  fileSecrets: []
  resources:
    requests: {cpu: 50m, memory: 64Mi}
    limits: {memory: 256Mi}

# For every pod. usedby never calls the Kubernetes API, so no token is mounted.
serviceAccountName: ""
podAnnotations: {}
podLabels: {}
nodeSelector: {}
tolerations: []
podSecurityContext:
  runAsNonRoot: true
  runAsUser: 10001
  runAsGroup: 10001
  fsGroup: 10001
  seccompProfile: {type: RuntimeDefault}
securityContext:
  readOnlyRootFilesystem: true
  allowPrivilegeEscalation: false
  capabilities: {drop: [ALL]}
# Above 5 s for leaving the Service, plus worker.drain, plus 5 s for recording the outcome.
terminationGracePeriodSeconds: 40

disruptionBudget:
  enabled: true
  maxUnavailable: 1

ingress:
  enabled: false
  className: ""
  annotations: {}
  # Takes /webhooks, so the forge must reach it.
  webhookHost: ""
  # Takes everything else. It may be the same host; empty keeps the api inside the cluster.
  apiHost: ""
  tls: []

# Scales the workers by queue depth. Needs KEDA and monitoring.serviceMonitor.
autoscaling:
  enabled: false
  prometheusUrl: ""
  minReplicas: 2
  maxReplicas: 8
  jobsPerWorker: 50

monitoring:
  # These two need the Prometheus Operator. `labels` are what its Prometheus selects them by.
  serviceMonitor:
    enabled: false
    interval: 30s
    labels: {}
  rules:
    enabled: false
    labels: {}
  # A ConfigMap for Grafana's sidecar.
  dashboard:
    enabled: false
    labels: {grafana_dashboard: "1"}
