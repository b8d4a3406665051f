# What every command needs. The password comes from a Secret that you make yourself:
#   kubectl create secret generic cutstream-kafka --from-literal=username=… --from-literal=password=… \
#       --from-file=ca.pem
apiVersion: v1
kind: ConfigMap
metadata:
  name: cutstream
data:
  CUTSTREAM_KAFKA: kafka.example.com:9093
  CUTSTREAM_KAFKA_SECURITY_PROTOCOL: SASL_SSL
  CUTSTREAM_KAFKA_SASL_MECHANISM: SCRAM-SHA-512
  CUTSTREAM_KAFKA_SSL_CA_LOCATION: /etc/kafka/ca.pem
  # The root file system is read-only, so kernels are compiled into the pod's scratch volume.
  NUMBA_CACHE_DIR: /tmp/numba
