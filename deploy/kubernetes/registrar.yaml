# The one pod that registers the Service's address with IoTDB, and tells it of trainings. It takes no calls.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: ainode-registrar
spec:
  replicas: 1
  strategy: { type: Recreate }
  selector:
    matchLabels: &labels
      app.kubernetes.io/name: ainode
      app.kubernetes.io/component: registrar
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
      containers:
        - name: ainode
          # Built from deploy/Dockerfile.
          image: iotdb-ainode:0.1.0
          envFrom:
            - configMapRef: { name: ainode }
            # For AIN_CLUSTER_INGRESS_USERNAME, AIN_CLUSTER_INGRESS_PASSWORD and HF_TOKEN.
            - secretRef: { name: ainode, optional: true }
          env:
            - name: NAMESPACE
              valueFrom:
                fieldRef: { fieldPath: metadata.namespace }
            - { name: AIN_ADVERTISED_ADDRESS, value: 'ainode.$(NAMESPACE).svc' }
            - { name: AIN_ADVERTISED_PORT, value: '10810' }
            # The node id must outlive the pod.
            - { name: AIN_SYSTEM_DIR, value: /shared/system }
            - { name: AIN_AUTO_DOWNLOAD, value: 'false' }
            - { name: AIN_WORKERS, value: '1' }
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
          resources:
            requests: { cpu: 50m, memory: 128Mi }
            limits: { memory: 2Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: shared, mountPath: /shared }
            - { name: home, mountPath: /var/lib/iotdb-ainode }
            - { name: tmp, mountPath: /tmp }
      volumes:
        - name: shared
          persistentVolumeClaim: { claimName: ainode }
        - { name: home, emptyDir: {} }
        - { name: tmp, emptyDir: {} }
