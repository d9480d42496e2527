# A scheduler, eight workers and one run. It expects the image from cluster/Dockerfile, a Secret
# `g2risk-s3` of AWS_* variables, and a ConfigMap `g2risk-job` that holds job.toml and its files.
# The NetworkPolicy is what keeps other pods from running code here, so the cluster must enforce it.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: { name: g2risk }
spec:
  podSelector: { matchLabels: { app: g2risk } }
  ingress:
    - from: [{ podSelector: { matchLabels: { app: g2risk } } }]
---
apiVersion: v1
kind: Service
metadata: { name: g2risk-scheduler }
spec:
  selector: { app: g2risk, role: scheduler }
  ports: [{ port: 8786 }]
---
apiVersion: apps/v1
kind: Deployment
metadata: { name: g2risk-scheduler }
spec:
  selector: { matchLabels: { app: g2risk, role: scheduler } }
  template:
    metadata: { labels: { app: g2risk, role: scheduler } }
    spec:
      containers:
        - name: scheduler
          image: g2risk
          args: [dask, scheduler, --dashboard-address, "127.0.0.1:8787"]
          env: [{ name: DASK_DISTRIBUTED__SCHEDULER__WORKER_TTL, value: 60s }]
---
apiVersion: apps/v1
kind: Deployment
metadata: { name: g2risk-worker }
spec:
  replicas: 8
  selector: { matchLabels: { app: g2risk, role: worker } }
  template:
    metadata: { labels: { app: g2risk, role: worker } }
    spec:
      containers:
        - name: worker
          image: g2risk
          args: [dask, worker, "tcp://g2risk-scheduler:8786", --nthreads, "1", --no-dashboard]
          envFrom: [{ secretRef: { name: g2risk-s3 } }]
          resources: { limits: { cpu: "1", memory: 2Gi } }
---
apiVersion: batch/v1
kind: Job
metadata: { name: g2risk-run }
spec:
  backoffLimit: 3 # each retry resumes the cube
  template:
    metadata: { labels: { app: g2risk, role: client } }
    spec:
      restartPolicy: Never
      containers:
        - name: run
          image: g2risk
          args: [g2risk, run, /job/job.toml, -o, "s3://my-bucket/cube.zarr",
                 --scheduler, "tcp://g2risk-scheduler:8786", --timeout, "600"]
          envFrom: [{ secretRef: { name: g2risk-s3 } }]
          volumeMounts: [{ name: job, mountPath: /job }]
      volumes: [{ name: job, configMap: { name: g2risk-job } }]
