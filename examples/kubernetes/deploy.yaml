# Creates the job. It is safe to repeat.
apiVersion: batch/v1
kind: Job
metadata:
  name: cutstream-deploy
spec:
  ttlSecondsAfterFinished: 3600
  template:
    spec:
      restartPolicy: OnFailure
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
        - name: deploy
          image: cutstream:0.1.0 # Built from the Dockerfile, and pushed to a registry of yours.
          command: [cutstream]
          args: [deploy, dicut, --job, payments, --topic, payments, --columns, "u=payer,v=payee,w=amount"]
          envFrom:
            - configMapRef: {name: cutstream}
          env:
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
