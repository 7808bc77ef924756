apiVersion: v1
kind: Service
metadata:
  name: strandline
spec:
  selector: { app.kubernetes.io/name: strandline, app.kubernetes.io/component: coordinator }
  ports:
    - { name: http, port: 7420, targetPort: http }
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: strandline-coordinator
spec:
  # A second coordinator would fence off the first.
  replicas: 1
  strategy: { type: Recreate }
  selector:
    matchLabels: { app.kubernetes.io/name: strandline, app.kubernetes.io/component: coordinator }
  template:
    metadata:
      labels: { app.kubernetes.io/name: strandline, app.kubernetes.io/component: coordinator }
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
        - name: coordinator
          image: strandline
          args: [coordinator]
          env:
            - { name: STRANDLINE_TOKEN_FILE, value: /tokens/token }
            - { name: STRANDLINE_METRICS_TOKEN_FILE, value: /tokens/metrics-token }
          ports:
            - { name: http, containerPort: 7420 }
          startupProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 2
            failureThreshold: 60
          livenessProbe:
            httpGet: { path: /healthz, port: http }
            timeoutSeconds: 5
          # Not /readyz, which waits for a worker: workers join through the service.
          readinessProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 2
          resources:
            requests: { cpu: 500m, memory: 1Gi }
            limits: { memory: 1Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: storage, mountPath: /data, subPath: data }
            - { name: tokens, mountPath: /tokens, readOnly: true }
            - { name: tmp, mountPath: /tmp }
      volumes:
        - { name: storage, persistentVolumeClaim: { claimName: strandline } }
        - { name: tokens, secret: { secretName: strandline-tokens } }
        - { name: tmp, emptyDir: {} }
