# Adds workers while the routers lag. It needs a metrics adapter, such as prometheus-adapter, that offers the
# workers' own gauge cutstream_lag_messages{role="router"} as a metric of their pods.
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: cutstream-worker
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: cutstream-worker}
  minReplicas: 1
  # More than the source's partitions, and the job's own, would stand idle.
  maxReplicas: 4
  metrics:
    - type: Pods
      pods:
        metric:
          name: cutstream_lag_messages
          selector:
            matchLabels: {role: router}
        target: {type: AverageValue, averageValue: "1000000"}
  behavior:
    # Each change moves partitions, whose states must then be loaded.
    scaleDown: {stabilizationWindowSeconds: 600}
