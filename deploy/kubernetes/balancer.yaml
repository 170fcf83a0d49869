# A plain Service balances connections, so all of a client's streams would go to one pod. This one
# leads to HAProxy, which balances each stream.
apiVersion: v1
kind: Service
metadata:
  name: lrlm
spec:
  selector: {app: lrlm-balancer}
  ports:
    - {name: grpc, port: 50051, targetPort: grpc, appProtocol: kubernetes.io/h2c}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: lrlm-balancer
spec:
  replicas: 2
  selector:
    matchLabels: {app: lrlm-balancer}
  template:
    metadata:
      labels: {app: lrlm-balancer}
    spec:
      automountServiceAccountToken: false
      containers:
        - name: haproxy
          image: haproxy:2.8
          args: [haproxy, -W, -db, -f, /config/haproxy.cfg]
          env:
            - name: NAMESPACE
              valueFrom:
                fieldRef: {fieldPath: metadata.namespace}
            - {name: REPLICAS, value: "lrlm-replicas.$(NAMESPACE).svc.cluster.local:50051"}
          ports:
            - {name: grpc, containerPort: 50051}
          readinessProbe:
            grpc: {port: 50051}
            periodSeconds: 2
          resources:
            requests: {cpu: 500m, memory: 128Mi}
            limits: {memory: 1Gi}
          securityContext:
            runAsNonRoot: true
            runAsUser: 65532
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
            seccompProfile: {type: RuntimeDefault}
          volumeMounts:
            - {name: config, mountPath: /config, readOnly: true}
      volumes:
        - name: config
          configMap: {name: lrlm-balancer}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: lrlm-balancer
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app: lrlm-balancer}
