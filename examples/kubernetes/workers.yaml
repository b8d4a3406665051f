# Workers keep nothing, so they are a plain Deployment. One that starts before the job exists exits, and is restarted.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: cutstream-worker
spec:
  selector:
    matchLabels: {app: cutstream-worker}
  template:
    metadata:
      labels: {app: cutstream-worker}
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "8080"
    spec:
      # A worker saves and leaves within 8 s of SIGTERM.
      terminationGracePeriodSeconds: 15
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 1000
        seccompProfile: {type: RuntimeDefault}
      volumes:
        - name: scratch
          emptyDir: {sizeLimit: 1Gi}
        - name: authority
          secret:
            secretName: cutstream-kafka
            items: [{key: ca.pem, path: ca.pem}]
      containers:
        - name: worker
          image: cutstream:0.1.0 # Built from the Dockerfile, and pushed to a registry of yours.
          command: [cutstream]
          args: [worker, --job, payments, --host, $(POD_IP), --port, "8080"]
          envFrom:
            - configMapRef: {name: cutstream}
          env:
            - name: POD_IP
              valueFrom: {fieldRef: {fieldPath: status.podIP}}
            - name: CUTSTREAM_KAFKA_SASL_USERNAME
              valueFrom: {secretKeyRef: {name: cutstream-kafka, key: username}}
            - name: CUTSTREAM_KAFKA_SASL_PASSWORD
              valueFrom: {secretKeyRef: {name: cutstream-kafka, key: password}}
          volumeMounts:
            - {name: scratch, mountPath: /tmp}
            - {name: authority, mountPath: /etc/kafka, readOnly: true}
          securityContext:
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
          ports:
            - {name: probes, containerPort: 8080}
          resources:
            requests: {cpu: "1", memory: 1Gi}
            limits: {memory: 2Gi}
          startupProbe:
            httpGet: {path: /health, port: probes}
            periodSeconds: 2
            failureThreshold: 60
          livenessProbe:
            httpGet: {path: /health, port: probes}
            timeoutSeconds: 10
            failureThreshold: 6
          readinessProbe:
            httpGet: {path: /ready, port: probes}
            periodSeconds: 5
            timeoutSeconds: 5
