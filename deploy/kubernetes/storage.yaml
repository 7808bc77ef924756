# Every pod mounts this, so its storage class must offer ReadWriteMany. With STRANDLINE_DATA=s3://…, /data is not used.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: strandline
spec:
  accessModes: [ReadWriteMany]
  resources:
    requests: { storage: 20Gi }
