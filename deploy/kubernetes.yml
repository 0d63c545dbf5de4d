# Two replicas on S3. Push the image to your registry, name it and your bucket below, and make the secret:
#   kubectl create secret generic sparsefuse --from-env-file=.env
# It needs SPARSEFUSE_API_KEY; and AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, unless the pods have a role.
apiVersion: v1
kind: ConfigMap
metadata:
  name: sparsefuse
data:
  SPARSEFUSE_STORE: s3://your-bucket/sparsefuse
  SPARSEFUSE_CACHE_BYTES: "1073741824"
  AWS_REGION: eu-west-1
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: sparsefuse
spec:
  replicas: 2
  selector:
    matchLabels: { app: sparsefuse }
  strategy:
    rollingUpdate: { maxUnavailable: 0 }
  template:
    metadata:
      labels: { app: sparsefuse }
    spec:
      # Otherwise the Service below would add SPARSEFUSE_ variables of its own.
      enableServiceLinks: false
      # Longer than SPARSEFUSE_TIMEOUT_SECONDS, so that requests can finish.
      terminationGracePeriodSeconds: 320
      securityContext:
        runAsNonRoot: true
      containers:
        - name: sparsefuse
          image: sparsefuse:0.3.0
          envFrom:
            - configMapRef: { name: sparsefuse }
            - secretRef: { name: sparsefuse }
          ports:
            - { name: http, containerPort: 8000 }
          resources:
            requests: { cpu: "1", memory: 2Gi }
            # There is a worker for each core of this limit.
            limits: { cpu: "2", memory: 4Gi }
          startupProbe:
            httpGet: { path: /health/live, port: http }
            periodSeconds: 2
            failureThreshold: 60
          livenessProbe:
            httpGet: { path: /health/live, port: http }
            timeoutSeconds: 10
            failureThreshold: 9
          readinessProbe:
            httpGet: { path: /health/ready, port: http }
            timeoutSeconds: 5
          lifecycle:
            # The port stays open until the Service has stopped sending requests here.
            preStop:
              exec: { command: [sleep, "10"] }
          securityContext:
            allowPrivilegeEscalation: false
            capabilities: { drop: [ALL] }
---
apiVersion: v1
kind: Service
metadata:
  name: sparsefuse
spec:
  selector: { app: sparsefuse }
  ports:
    - { name: http, port: 8000, targetPort: http }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: sparsefuse
spec:
  maxUnavailable: 1
  selector:
    matchLabels: { app: sparsefuse }
