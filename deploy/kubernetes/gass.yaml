---
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: gass-run
  labels:
    app.kubernetes.io/name: gass
    app.kubernetes.io/instance: gass
spec:
  accessModes:
    - ReadWriteOnce
  resources:
    requests:
      storage: "10Gi"
---
apiVersion: v1
kind: Service
metadata:
  name: gass-coordinator
  labels:
    app.kubernetes.io/name: gass
    app.kubernetes.io/instance: gass
spec:
  selector:
    app.kubernetes.io/name: gass
    app.kubernetes.io/instance: gass
    app.kubernetes.io/component: coordinator
  ports:
    - name: workers
      port: 7700
      targetPort: 7700
      appProtocol: tcp
---
apiVersion: batch/v1
kind: Job
metadata:
  name: gass-coordinator
  labels:
    app.kubernetes.io/name: gass
    app.kubernetes.io/instance: gass
spec:
  suspend: false
  backoffLimit: 10
  podFailurePolicy:
    rules:
      - action: Ignore
        onPodConditions:
          - type: DisruptionTarget
            status: "True"
      - action: FailJob
        onExitCodes:
          containerName: coordinator
          operator: In
          values:
            - 2
            - 3
      - action: Ignore
        onExitCodes:
          containerName: coordinator
          operator: In
          values:
            - 143
  podReplacementPolicy: Failed
  template:
    metadata:
      labels:
        app.kubernetes.io/name: gass
        app.kubernetes.io/instance: gass
        app.kubernetes.io/component: coordinator
      annotations:
        kubectl.kubernetes.io/default-container: coordinator
    spec:
      restartPolicy: Never
      enableServiceLinks: false
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        fsGroup: 65532
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: coordinator
          image: gass
          command:
            - gass
          args:
            - coordinator
            - /study/study.toml
            - "--listen=0.0.0.0:7700"
            - "--health=0.0.0.0:7701"
            - "--out=/data/run"
            - "--linger=30s"
            - "--http=127.0.0.1:8080"
            - "--tls=/gass/tls"
          env:
            - name: GASS_LAUNCH
              valueFrom:
                fieldRef:
                  fieldPath: "metadata.labels['batch.kubernetes.io/controller-uid']"
            - name: HOME
              value: /tmp
            - name: USER
              value: gass
          volumeMounts:
            - name: data
              mountPath: /data
            - name: tls
              mountPath: /gass/tls
              readOnly: true
            - name: tmp
              mountPath: /tmp
          terminationMessagePolicy: FallbackToLogsOnError
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop:
                - ALL
          ports:
            - name: workers
              containerPort: 7700
            - name: health
              containerPort: 7701
          resources:
            requests:
              cpu: "1"
              memory: "1Gi"
            limits:
              cpu: "1"
              memory: "1Gi"
          startupProbe:
            grpc:
              port: 7701
            periodSeconds: 2
            timeoutSeconds: 5
            failureThreshold: 900
          readinessProbe:
            grpc:
              port: 7701
            periodSeconds: 5
            timeoutSeconds: 5
            failureThreshold: 6
          livenessProbe:
            grpc:
              port: 7701
            periodSeconds: 20
            timeoutSeconds: 5
            failureThreshold: 6
      volumes:
        - name: tls
          secret:
            secretName: gass-coordinator-tls
            defaultMode: 288
        - name: data
          persistentVolumeClaim:
            claimName: gass-run
        - name: tmp
          emptyDir: {}
---
apiVersion: batch/v1
kind: Job
metadata:
  name: gass-worker
  labels:
    app.kubernetes.io/name: gass
    app.kubernetes.io/instance: gass
spec:
  completionMode: Indexed
  completions: 4
  parallelism: 4
  suspend: false
  successPolicy:
    rules:
      - succeededCount: 1
  backoffLimitPerIndex: 6
  podFailurePolicy:
    rules:
      - action: Ignore
        onPodConditions:
          - type: DisruptionTarget
            status: "True"
      - action: FailJob
        onExitCodes:
          containerName: worker
          operator: In
          values:
            - 2
            - 3
      - action: Ignore
        onExitCodes:
          containerName: worker
          operator: In
          values:
            - 137
            - 143
  podReplacementPolicy: Failed
  template:
    metadata:
      labels:
        app.kubernetes.io/name: gass
        app.kubernetes.io/instance: gass
        app.kubernetes.io/component: worker
      annotations:
        kubectl.kubernetes.io/default-container: worker
    spec:
      restartPolicy: Never
      enableServiceLinks: false
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        fsGroup: 65532
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: worker
          image: gass
          command:
            - gass
          args:
            - worker
            - "--connect=gass-coordinator:7700"
            - "--slots=1"
            - "--give-up-after=20m"
            - "--tls=/gass/tls"
          env:
            - name: GASS_HOST
              valueFrom:
                fieldRef:
                  fieldPath: spec.nodeName
            - name: HOME
              value: /tmp
            - name: USER
              value: gass
          volumeMounts:
            - name: tls
              mountPath: /gass/tls
              readOnly: true
            - name: tmp
              mountPath: /tmp
          terminationMessagePolicy: FallbackToLogsOnError
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop:
                - ALL
          resources:
            requests:
              cpu: "1"
              memory: "1Gi"
            limits:
              cpu: "1"
              memory: "1Gi"
      volumes:
        - name: tls
          secret:
            secretName: gass-worker-tls
            defaultMode: 288
        - name: tmp
          emptyDir: {}
