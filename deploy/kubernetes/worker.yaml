apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: strandline-worker
spec:
  maxUnavailable: 1
  selector:
    matchLabels: { app.kubernetes.io/name: strandline, app.kubernetes.io/component: worker }
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: strandline-worker
spec:
  replicas: 2
  selector:
    matchLabels: { app.kubernetes.io/name: strandline, app.kubernetes.io/component: worker }
  template:
    metadata:
      labels: { app.kubernetes.io/name: strandline, app.kubernetes.io/component: worker }
    spec:
      # Kubernetes would set STRANDLINE_PORT for the service named strandline.
      enableServiceLinks: false
      automountServiceAccountToken: false
      terminationGracePeriodSeconds: 30
      securityContext:
        runAsNonRoot: true
        fsGroup: 1000
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: worker
          image: strandline
          args: [worker]
          env:
            - { name: STRANDLINE_TOKEN_FILE, value: /tokens/token }
            - { name: STRANDLINE_METRICS_TOKEN_FILE, value: /tokens/metrics-token }
            - { name: STRANDLINE_COORDINATOR, value: 'http://strandline:7420' }
            - { name: STRANDLINE_ADVERTISE, valueFrom: { fieldRef: { fieldPath: status.podIP } } }
            - { name: STRANDLINE_THREADS, value: '2' }
            - { name: STRANDLINE_JOB_MEMORY, value: '1024' }
          ports:
            - { name: http, containerPort: 7420 }
          startupProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 2
            failureThreshold: 60
          livenessProbe:
            httpGet: { path: /healthz, port: http }
            timeoutSeconds: 5
          readinessProbe:
            httpGet: { path: /readyz, port: http }
            periodSeconds: 2
          resources:
            requests: { cpu: '2', memory: 4Gi }
            limits: { memory: 4Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: storage, mountPath: /data, subPath: data }
            - { name: storage, mountPath: /files, subPath: files }
            - { name: tokens, mountPath: /tokens, readOnly: true }
            - { name: tmp, mountPath: /tmp }
      volumes:
        - { name: storage, persistentVolumeClaim: { claimName: strandline } }
        - { name: tokens, secret: { secretName: strandline-tokens } }
        - { name: tmp, emptyDir: {} }
