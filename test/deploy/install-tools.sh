#!/bin/sh
# Installs into .cache/deploy what these tests need besides Docker, promtool and nftables: an S3 server and
# Kubernetes's schemas from PyPI, and kustomize as a Go module.
set -eu
cd "$(dirname "$0")/../.."
tools=$PWD/.cache/deploy

[ -x "$tools/bin/pip" ] || python3 -m venv "$tools"
"$tools/bin/pip" install --quiet --disable-pip-version-check -r test/deploy/requirements.txt
[ -x "$tools/bin/kustomize" ] || GOBIN=$tools/bin go install sigs.k8s.io/kustomize/kustomize/v5@v5.8.2
