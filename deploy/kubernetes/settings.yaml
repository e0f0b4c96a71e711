# What every pod shares. docs/scaling.md has the steps.
apiVersion: v1
kind: ConfigMap
metadata:
  name: ainode
data:
  CLUSTER_NAME: defaultCluster
  AIN_SEED_CONFIG_NODE: iotdb-confignode:10710
  AIN_CLUSTER_INGRESS_ADDRESS: iotdb-datanode
  # A replica asks no ConfigNode for this: 2.0.1 for IoTDB up to 2.0.4, 2.0.5 up to 2.0.7, else 2.0.8.
  AIN_PROTOCOL: '2.0.8'
  AIN_RPC_ADDRESS: 0.0.0.0
  AIN_METRICS_PORT: '10811'
  AIN_MODELS_DIR: /shared/models
  # The defaults suit a whole machine. Keep these in step with the pods' resources.
  AIN_WORKERS: '2'
  AIN_MODEL_CACHE_MB: '2048'
---
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: ainode
spec:
  accessModes: [ReadWriteMany]
  resources:
    requests:
      storage: 20Gi
