# A base for an image that holds its study. docs/guides/deploy/kubernetes.md shows an overlay.
# gass.yaml is written, from the repository's root, by:
#
#   gass deploy kubernetes examples/pid/study.toml --name gass --image gass --workers 4 --study-in-image /study/study.toml --no-secrets > deploy/kubernetes/gass.yaml
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - gass.yaml
