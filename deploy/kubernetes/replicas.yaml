# The pods that answer IoTDB. The autoscaler sets their number.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: ainode
spec:
  strategy:
    rollingUpdate: { maxUnavailable: 0, maxSurge: 1 }
  selector:
    matchLabels: &labels
      app.kubernetes.io/name: ainode
      app.kubernetes.io/component: replica
  template:
    metadata:
      labels: *labels
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        fsGroup: 1000
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: { type: RuntimeDefault }
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector: { matchLabels: *labels }
      containers:
        - name: ainode
          # Built from deploy/Dockerfile.
          image: iotdb-ainode:0.1.0
          envFrom:
            - configMapRef: { name: ainode }
            # For AIN_CLUSTER_INGRESS_USERNAME, AIN_CLUSTER_INGRESS_PASSWORD and HF_TOKEN.
            - secretRef: { name: ainode, optional: true }
          env:
            - { name: AIN_STANDALONE, value: 'true' }
          ports:
            - { name: rpc, containerPort: 10810 }
            - { name: metrics, containerPort: 10811 }
          startupProbe:
            httpGet: { path: /healthz, port: metrics }
            periodSeconds: 1
            failureThreshold: 60
          livenessProbe:
            httpGet: { path: /healthz, port: metrics }
            timeoutSeconds: 5
          readinessProbe:
            httpGet: { path: /readyz, port: metrics }
            periodSeconds: 2
            timeoutSeconds: 2
          lifecycle:
            # The Service must stop sending connections before the node stops taking them.
            preStop:
              exec: { command: [sleep, '5'] }
          resources:
            requests: { cpu: '2', memory: 3Gi }
            limits: { memory: 6Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: shared, mountPath: /shared }
            - { name: home, mountPath: /var/lib/iotdb-ainode }
            - { name: jobs, mountPath: /var/lib/iotdb-ainode/conf/jobs }
            - { name: tmp, mountPath: /tmp }
      volumes:
        - name: shared
          persistentVolumeClaim: { claimName: ainode }
        - { name: home, emptyDir: {} }
        # The jobs that the replicas run: kubectl create configmap ainode-jobs --from-file=conf/jobs
        - name: jobs
          configMap: { name: ainode-jobs, optional: true }
        - { name: tmp, emptyDir: {} }
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: ainode
spec:
  scaleTargetRef: { apiVersion: apps/v1, kind: Deployment, name: ainode }
  minReplicas: 2
  maxReplicas: 8
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: { type: Utilization, averageUtilization: 70 }
  behavior:
    scaleDown:
      # With IoTDB 2.0.5 to 2.0.7 set this to Disabled: they keep using the connections of a pod that has gone.
      selectPolicy: Max
      stabilizationWindowSeconds: 600
      policies:
        - { type: Pods, value: 1, periodSeconds: 120 }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: ainode
spec:
  maxUnavailable: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: ainode
      app.kubernetes.io/component: replica
