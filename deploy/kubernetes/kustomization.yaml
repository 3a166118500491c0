# One book to a namespace. Kafka, PostgreSQL and the secrets are yours: see docs/deploying.md.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: clearbook
resources: [engine.yaml, projector.yaml, scheduler.yaml, webhooks.yaml, api.yaml]
images:
  - {name: clearbook, newTag: 0.2.0}
configMapGenerator:
  - name: clearbook
    literals:
      - CLEARBOOK_BOOK=main
      - CLEARBOOK_KAFKA=kafka.example:9093
      - CLEARBOOK_KAFKA_TLS=true
      - CLEARBOOK_KAFKA_CA_FILE=/etc/clearbook/ca.pem
      - CLEARBOOK_DATABASE_URL=postgresql://clearbook@postgres.example/clearbook?sslmode=verify-full&sslrootcert=/etc/clearbook/ca.pem
      - CLEARBOOK_MONITOR_HOST=0.0.0.0
      - CLEARBOOK_MONITOR_PORT=9464
patches:
  - path: every-pod.yaml
    target: {kind: Deployment|StatefulSet}
