# Two at once do no harm: the second's ticks are duplicates.
apiVersion: apps/v1
kind: Deployment
metadata: {name: scheduler}
spec:
  replicas: 1
  selector:
    matchLabels: {app.kubernetes.io/component: scheduler}
  template:
    metadata:
      labels: {app.kubernetes.io/component: scheduler}
    spec:
      containers:
        - name: clearbook
          args: [run, scheduler]
          envFrom:
            - configMapRef: {name: clearbook}
            - secretRef: {name: clearbook-scheduler}
          ports:
            - {name: http, containerPort: 9464}
          resources:
            requests: {cpu: 50m, memory: 256Mi}
