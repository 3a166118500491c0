# One writes and one stands by. A standby that has caught up counts as ready.
apiVersion: apps/v1
kind: StatefulSet
metadata: {name: engine}
spec:
  replicas: 2
  serviceName: engine
  podManagementPolicy: Parallel
  selector:
    matchLabels: {app.kubernetes.io/component: engine}
  template:
    metadata:
      labels: {app.kubernetes.io/component: engine}
    spec:
      affinity:
        podAntiAffinity:
          requiredDuringSchedulingIgnoredDuringExecution:
            - topologyKey: kubernetes.io/hostname
              labelSelector:
                matchLabels: {app.kubernetes.io/component: engine}
      containers:
        - name: clearbook
          args: [run, engine]
          envFrom:
            - configMapRef: {name: clearbook}
            - secretRef: {name: clearbook-engine}
          ports:
            - {name: http, containerPort: 9464}
          resources:
            requests: {cpu: "1", memory: 4Gi}
          env:
            - {name: CLEARBOOK_SNAPSHOTS, value: /var/lib/clearbook/snapshots}
          volumeMounts:
            - {name: snapshots, mountPath: /var/lib/clearbook}
  volumeClaimTemplates:
    - metadata: {name: snapshots}
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 10Gi}
---
apiVersion: v1
kind: Service
metadata: {name: engine}
spec:
  clusterIP: None
  selector: {app.kubernetes.io/component: engine}
  ports:
    - {name: http, port: 9464}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: {name: engine}
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/component: engine}
