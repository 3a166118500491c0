# To run a projection apart, copy this with `--projection NAME` and add `--except NAME` here.
apiVersion: apps/v1
kind: Deployment
metadata: {name: projector}
spec:
  replicas: 1
  # A new release changes the tables, so the old projector must have stopped by then.
  strategy: {type: Recreate}
  selector:
    matchLabels: {app.kubernetes.io/component: projector}
  template:
    metadata:
      labels: {app.kubernetes.io/component: projector}
    spec:
      containers:
        - name: clearbook
          args: [run, projector]
          envFrom:
            - configMapRef: {name: clearbook}
            - secretRef: {name: clearbook-projector}
          ports:
            - {name: http, containerPort: 9464}
          resources:
            requests: {cpu: "1", memory: 1Gi}
