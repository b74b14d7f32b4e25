# docs/deploy.md has the steps.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - nats.yaml
  - slinkyd.yaml
images:
  # Put in the name under which you pushed the image.
  - name: slinky
    newName: slinky
    newTag: 0.1.0
