apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: strandline

resources: [namespace.yaml, storage.yaml, coordinator.yaml, worker.yaml]

# Set newName to where you pushed the image.
images:
  - { name: strandline, newName: strandline, newTag: 0.1.0 }

# There is no default token: make these two files first, as docs/deployment.md shows.
secretGenerator:
  - name: strandline-tokens
    files: [token, metrics-token]
