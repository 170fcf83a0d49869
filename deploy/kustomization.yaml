# kubectl apply -k deploy
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - kubernetes/server.yaml
  - kubernetes/balancer.yaml
configMapGenerator:
  - name: lrlm-balancer
    files: [haproxy.cfg]
images:
  # Where you pushed the image.
  - name: lrlm
    newName: registry.example.com/lrlm
    newTag: 0.1.0
