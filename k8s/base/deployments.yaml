# Written by scripts/render-k8s.sh from helm/usedby.
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: usedby-api
  labels:
    app.kubernetes.io/name: usedby
    app.kubernetes.io/instance: "usedby"
    app.kubernetes.io/version: "0.1.0"
    app.kubernetes.io/component: api
spec:
  replicas: 2
  strategy:
    rollingUpdate: {maxUnavailable: 0, maxSurge: 25%}
  selector:
    matchLabels:
      app.kubernetes.io/name: usedby
      app.kubernetes.io/instance: "usedby"
      app.kubernetes.io/component: api
  template:
    metadata:
      labels:
        app.kubernetes.io/name: usedby
        app.kubernetes.io/instance: "usedby"
        app.kubernetes.io/version: "0.1.0"
        app.kubernetes.io/component: api
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        fsGroup: 10001
        runAsGroup: 10001
        runAsNonRoot: true
        runAsUser: 10001
        seccompProfile:
          type: RuntimeDefault
      terminationGracePeriodSeconds: 40
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              app.kubernetes.io/name: usedby
              app.kubernetes.io/instance: "usedby"
              app.kubernetes.io/component: api
      containers:
        - name: usedby
          args: [serve, --role, api]
          image: "usedby:0.1.0"
          imagePullPolicy: IfNotPresent
          securityContext:
            allowPrivilegeEscalation: false
            capabilities:
              drop:
              - ALL
            readOnlyRootFilesystem: true
          resources:
            limits:
              memory: 1Gi
            requests:
              cpu: 100m
              memory: 128Mi
          env:
            - {name: USEDBY_CONFIG, value: /etc/usedby/usedby.yaml}
            - {name: USEDBY_DATA_DIR, value: /var/lib/usedby}
            - {name: USEDBY_LISTEN, value: "0.0.0.0:8080"}
            - {name: USEDBY_METRICS_LISTEN, value: "0.0.0.0:9464"}
            - {name: USEDBY_LOG_FORMAT, value: json}
            - name: USEDBY_DATABASE_URL
              valueFrom:
                secretKeyRef:
                  name: "usedby-connections"
                  key: USEDBY_DATABASE_URL
                  optional: false
            - name: USEDBY_AMQP_URL
              valueFrom:
                secretKeyRef:
                  name: "usedby-connections"
                  key: USEDBY_AMQP_URL
                  optional: false
            - name: USEDBY_REDIS_URL
              valueFrom:
                secretKeyRef:
                  name: "usedby-connections"
                  key: USEDBY_REDIS_URL
                  optional: true
          ports:
            - {name: http, containerPort: 8080}
            - {name: metrics, containerPort: 9464}
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
            failureThreshold: 300
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 5
            timeoutSeconds: 3
          lifecycle:
            preStop:
              exec: {command: [sleep, "5"]}
          volumeMounts:
            - {name: settings, mountPath: /etc/usedby, readOnly: true}
            - {name: data, mountPath: /var/lib/usedby}
      volumes:
        - name: settings
          configMap: {name: "usedby-settings"}
        - name: data
          emptyDir: {sizeLimit: 64Mi}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: usedby-ingress
  labels:
    app.kubernetes.io/name: usedby
    app.kubernetes.io/instance: "usedby"
    app.kubernetes.io/version: "0.1.0"
    app.kubernetes.io/component: ingress
spec:
  replicas: 2
  strategy:
    rollingUpdate: {maxUnavailable: 0, maxSurge: 25%}
  selector:
    matchLabels:
      app.kubernetes.io/name: usedby
      app.kubernetes.io/instance: "usedby"
      app.kubernetes.io/component: ingress
  template:
    metadata:
      labels:
        app.kubernetes.io/name: usedby
        app.kubernetes.io/instance: "usedby"
        app.kubernetes.io/version: "0.1.0"
        app.kubernetes.io/component: ingress
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        fsGroup: 10001
        runAsGroup: 10001
        runAsNonRoot: true
        runAsUser: 10001
        seccompProfile:
          type: RuntimeDefault
      terminationGracePeriodSeconds: 40
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              app.kubernetes.io/name: usedby
              app.kubernetes.io/instance: "usedby"
              app.kubernetes.io/component: ingress
      containers:
        - name: usedby
          args: [serve, --role, ingress]
          image: "usedby:0.1.0"
          imagePullPolicy: IfNotPresent
          securityContext:
            allowPrivilegeEscalation: false
            capabilities:
              drop:
              - ALL
            readOnlyRootFilesystem: true
          resources:
            limits:
              memory: 512Mi
            requests:
              cpu: 50m
              memory: 64Mi
          env:
            - {name: USEDBY_CONFIG, value: /etc/usedby/usedby.yaml}
            - {name: USEDBY_DATA_DIR, value: /var/lib/usedby}
            - {name: USEDBY_LISTEN, value: "0.0.0.0:8080"}
            - {name: USEDBY_METRICS_LISTEN, value: "0.0.0.0:9464"}
            - {name: USEDBY_LOG_FORMAT, value: json}
            - name: USEDBY_DATABASE_URL
              valueFrom:
                secretKeyRef:
                  name: "usedby-connections"
                  key: USEDBY_DATABASE_URL
                  optional: false
            - name: USEDBY_AMQP_URL
              valueFrom:
                secretKeyRef:
                  name: "usedby-connections"
                  key: USEDBY_AMQP_URL
                  optional: false
            - name: USEDBY_REDIS_URL
              valueFrom:
                secretKeyRef:
                  name: "usedby-connections"
                  key: USEDBY_REDIS_URL
                  optional: true
          envFrom:
            - secretRef: {name: "usedby-webhooks"}
          ports:
            - {name: http, containerPort: 8080}
            - {name: metrics, containerPort: 9464}
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
            failureThreshold: 300
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 5
            timeoutSeconds: 3
          lifecycle:
            preStop:
              exec: {command: [sleep, "5"]}
          volumeMounts:
            - {name: settings, mountPath: /etc/usedby, readOnly: true}
            - {name: data, mountPath: /var/lib/usedby}
      volumes:
        - name: settings
          configMap: {name: "usedby-settings"}
        - name: data
          emptyDir: {sizeLimit: 64Mi}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: usedby-notifier
  labels:
    app.kubernetes.io/name: usedby
    app.kubernetes.io/instance: "usedby"
    app.kubernetes.io/version: "0.1.0"
    app.kubernetes.io/component: notifier
spec:
  replicas: 2
  strategy:
    rollingUpdate: {maxUnavailable: 0, maxSurge: 25%}
  selector:
    matchLabels:
      app.kubernetes.io/name: usedby
      app.kubernetes.io/instance: "usedby"
      app.kubernetes.io/component: notifier
  template:
    metadata:
      labels:
        app.kubernetes.io/name: usedby
        app.kubernetes.io/instance: "usedby"
        app.kubernetes.io/version: "0.1.0"
        app.kubernetes.io/component: notifier
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        fsGroup: 10001
        runAsGroup: 10001
        runAsNonRoot: true
        runAsUser: 10001
        seccompProfile:
          type: RuntimeDefault
      terminationGracePeriodSeconds: 40
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              app.kubernetes.io/name: usedby
              app.kubernetes.io/instance: "usedby"
              app.kubernetes.io/component: notifier
      containers:
        - name: usedby
          args: [serve, --role, notifier]
          image: "usedby:0.1.0"
          imagePullPolicy: IfNotPresent
          securityContext:
            allowPrivilegeEscalation: false
            capabilities:
              drop:
              - ALL
            readOnlyRootFilesystem: true
          resources:
            limits:
              memory: 256Mi
            requests:
              cpu: 20m
              memory: 64Mi
          env:
            - {name: USEDBY_CONFIG, value: /etc/usedby/usedby.yaml}
            - {name: USEDBY_DATA_DIR, value: /var/lib/usedby}
            - {name: USEDBY_LISTEN, value: "0.0.0.0:8080"}
            - {name: USEDBY_METRICS_LISTEN, value: "0.0.0.0:9464"}
            - {name: USEDBY_LOG_FORMAT, value: json}
            - name: USEDBY_DATABASE_URL
              valueFrom:
                secretKeyRef:
                  name: "usedby-connections"
                  key: USEDBY_DATABASE_URL
                  optional: false
            - name: USEDBY_AMQP_URL
              valueFrom:
                secretKeyRef:
                  name: "usedby-connections"
                  key: USEDBY_AMQP_URL
                  optional: false
            - name: USEDBY_REDIS_URL
              valueFrom:
                secretKeyRef:
                  name: "usedby-connections"
                  key: USEDBY_REDIS_URL
                  optional: true
          envFrom:
            - secretRef: {name: "usedby-alerts"}
          ports:
            - {name: http, containerPort: 8080}
            - {name: metrics, containerPort: 9464}
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
            failureThreshold: 300
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 5
            timeoutSeconds: 3
          volumeMounts:
            - {name: settings, mountPath: /etc/usedby, readOnly: true}
            - {name: data, mountPath: /var/lib/usedby}
      volumes:
        - name: settings
          configMap: {name: "usedby-settings"}
        - name: data
          emptyDir: {sizeLimit: 64Mi}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: usedby-worker
  labels:
    app.kubernetes.io/name: usedby
    app.kubernetes.io/instance: "usedby"
    app.kubernetes.io/version: "0.1.0"
    app.kubernetes.io/component: worker
spec:
  replicas: 2
  strategy:
    rollingUpdate: {maxUnavailable: 0, maxSurge: 25%}
  selector:
    matchLabels:
      app.kubernetes.io/name: usedby
      app.kubernetes.io/instance: "usedby"
      app.kubernetes.io/component: worker
  template:
    metadata:
      labels:
        app.kubernetes.io/name: usedby
        app.kubernetes.io/instance: "usedby"
        app.kubernetes.io/version: "0.1.0"
        app.kubernetes.io/component: worker
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        fsGroup: 10001
        runAsGroup: 10001
        runAsNonRoot: true
        runAsUser: 10001
        seccompProfile:
          type: RuntimeDefault
      terminationGracePeriodSeconds: 40
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              app.kubernetes.io/name: usedby
              app.kubernetes.io/instance: "usedby"
              app.kubernetes.io/component: worker
      containers:
        - name: usedby
          args: [serve, --role, worker]
          image: "usedby:0.1.0"
          imagePullPolicy: IfNotPresent
          securityContext:
            allowPrivilegeEscalation: false
            capabilities:
              drop:
              - ALL
            readOnlyRootFilesystem: true
          resources:
            limits:
              memory: 2Gi
            requests:
              cpu: 500m
              memory: 256Mi
          env:
            - {name: USEDBY_CONFIG, value: /etc/usedby/usedby.yaml}
            - {name: USEDBY_DATA_DIR, value: /var/lib/usedby}
            - {name: USEDBY_LISTEN, value: "0.0.0.0:8080"}
            - {name: USEDBY_METRICS_LISTEN, value: "0.0.0.0:9464"}
            - {name: USEDBY_LOG_FORMAT, value: json}
            - name: USEDBY_DATABASE_URL
              valueFrom:
                secretKeyRef:
                  name: "usedby-connections"
                  key: USEDBY_DATABASE_URL
                  optional: false
            - name: USEDBY_AMQP_URL
              valueFrom:
                secretKeyRef:
                  name: "usedby-connections"
                  key: USEDBY_AMQP_URL
                  optional: false
            - name: USEDBY_REDIS_URL
              valueFrom:
                secretKeyRef:
                  name: "usedby-connections"
                  key: USEDBY_REDIS_URL
                  optional: true
          envFrom:
            - secretRef: {name: "usedby-forges"}
          ports:
            - {name: http, containerPort: 8080}
            - {name: metrics, containerPort: 9464}
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
            failureThreshold: 300
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 5
            timeoutSeconds: 3
          volumeMounts:
            - {name: settings, mountPath: /etc/usedby, readOnly: true}
            - {name: data, mountPath: /var/lib/usedby}
      volumes:
        - name: settings
          configMap: {name: "usedby-settings"}
        - name: data
          emptyDir: {sizeLimit: 40Gi}
