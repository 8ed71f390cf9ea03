# A sweep in eight shards as a Kubernetes Indexed Job. The project's own tests do
# not run this file. Afterwards: faultline merge /results/shard-* --out merged
apiVersion: batch/v1
kind: Job
metadata:
  name: faultline-sweep
spec:
  completionMode: Indexed
  completions: 8
  parallelism: 8
  backoffLimitPerIndex: 2
  template:
    spec:
      restartPolicy: Never
      containers:
        - name: shard
          image: your-image-with-faultline
          command: [sh, -c]
          args:
            - |
              out=/results/shard-$JOB_COMPLETION_INDEX
              faultline run /results/network.graphml --scheme mrc --shard "$JOB_COMPLETION_INDEX/8" --out "$out" --resume
              test -f "$out/result.json"
          securityContext:
            privileged: true
          resources:
            # No CPU limit: throttling stalls the probes, and trials turn inconclusive.
            requests: {cpu: "2", memory: 2Gi}
          volumeMounts:
            - {name: results, mountPath: /results}
      volumes:
        - name: results
          persistentVolumeClaim: {claimName: faultline-results}
