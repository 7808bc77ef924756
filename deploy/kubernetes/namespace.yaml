apiVersion: v1
kind: Namespace
metadata:
  name: strandline
  labels:
    pod-security.kubernetes.io/enforce: restricted
