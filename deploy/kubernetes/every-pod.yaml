# What all pods share. The patch's target overrides this kind and name.
apiVersion: apps/v1
kind: Deployment
metadata: {name: every-pod}
spec:
  template:
    metadata:
      labels: {app.kubernetes.io/name: clearbook}
    spec:
      automountServiceAccountToken: false
      # A service's address would arrive as a CLEARBOOK_ variable.
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: clearbook
          image: clearbook
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            timeoutSeconds: 5
          volumeMounts:
            - {name: ca, mountPath: /etc/clearbook, readOnly: true}
            - {name: tmp, mountPath: /tmp}
      volumes:
        - name: ca
          configMap: {name: clearbook-ca}
        - name: tmp
          emptyDir: {}
