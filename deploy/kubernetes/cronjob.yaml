# One job on many machines: a pod for each shard. It needs settings.yaml, but no running node.
apiVersion: v1
kind: ConfigMap
metadata:
  name: ainode-power-forecast
data:
  power_forecast.yaml: |
    series: root.plant.*.power
    model: auto_forecaster
    history: 14d
    horizon: 24h
    quantiles: [0.1, 0.9]
    every: 1h
    into: root.ai
---
apiVersion: batch/v1
kind: CronJob
metadata:
  name: ainode-power-forecast
spec:
  # Set this to false once the job above is yours.
  suspend: true
  # Keep this in step with the job's "every".
  schedule: '0 * * * *'
  # A run that is late does not pile up: the next one makes up for it.
  concurrencyPolicy: Forbid
  startingDeadlineSeconds: 1800
  jobTemplate:
    spec:
      completionMode: Indexed
      # The N of --shard below. With a lower parallelism the shards take turns.
      completions: 4
      parallelism: 4
      # A shard that fails stops no other. This needs Kubernetes 1.29.
      backoffLimitPerIndex: 1
      template:
        metadata:
          labels:
            app.kubernetes.io/name: ainode
            app.kubernetes.io/component: job
        spec:
          restartPolicy: Never
          automountServiceAccountToken: false
          enableServiceLinks: false
          securityContext:
            runAsNonRoot: true
            fsGroup: 1000
            fsGroupChangePolicy: OnRootMismatch
            seccompProfile: { type: RuntimeDefault }
          containers:
            - name: job
              # Built from deploy/Dockerfile.
              image: iotdb-ainode:0.1.0
              args: [job, run, /jobs/power_forecast.yaml, --shard, '$(JOB_COMPLETION_INDEX)/4']
              envFrom:
                - configMapRef: { name: ainode }
                # For AIN_JOBS_USERNAME and AIN_JOBS_PASSWORD.
                - secretRef: { name: ainode, optional: true }
              resources:
                requests: { cpu: '2', memory: 512Mi }
                limits: { memory: 3Gi }
              securityContext:
                allowPrivilegeEscalation: false
                readOnlyRootFilesystem: true
                capabilities: { drop: [ALL] }
              volumeMounts:
                - { name: jobs, mountPath: /jobs }
                - { name: shared, mountPath: /shared }
                - { name: home, mountPath: /var/lib/iotdb-ainode }
                - { name: tmp, mountPath: /tmp }
          volumes:
            - name: jobs
              configMap: { name: ainode-power-forecast }
            # For users' models and the foundation models. The statistical ones need no files.
            - name: shared
              persistentVolumeClaim: { claimName: ainode }
            - { name: home, emptyDir: {} }
            - { name: tmp, emptyDir: {} }
