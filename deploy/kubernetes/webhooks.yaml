# Two at once do no harm: the second waits for the first's lock. It uses the database alone.
apiVersion: apps/v1
kind: Deployment
metadata: {name: webhooks}
spec:
  replicas: 1
  selector:
    matchLabels: {app.kubernetes.io/component: webhooks}
  template:
    metadata:
      labels: {app.kubernetes.io/component: webhooks}
    spec:
      containers:
        - name: clearbook
          args: [run, webhooks]
          envFrom:
            - configMapRef: {name: clearbook}
            - secretRef: {name: clearbook-webhooks}
          ports:
            - {name: http, containerPort: 9464}
          resources:
            requests: {cpu: 50m, memory: 256Mi}
