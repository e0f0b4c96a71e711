# The one address that IoTDB knows. It balances connections among the replicas, in place of HAProxy.
apiVersion: v1
kind: Service
metadata:
  name: ainode
spec:
  selector:
    app.kubernetes.io/name: ainode
    app.kubernetes.io/component: replica
  ports:
    - name: rpc
      port: 10810
      targetPort: rpc
---
# The RPC port has no login, so only IoTDB may reach it. Put in the label that its pods have.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: ainode
spec:
  podSelector:
    matchLabels:
      app.kubernetes.io/name: ainode
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels:
              app.kubernetes.io/name: iotdb
      ports:
        - port: rpc
    - ports:
        - port: metrics
