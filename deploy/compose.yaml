# A coordinator and any number of workers on one Docker host. See docs/guides/deploy/containers.md.
#
#   IMAGE=my-simulator STUDY_DIR=$PWD/my-study docker compose --file deploy/compose.yaml up --scale worker=3

x-role: &role
  image: ${IMAGE:-gass}
  entrypoint: [gass]
  user: "65532:65532"
  read_only: true
  tmpfs: ["/tmp:exec,mode=1777"]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  # Both roles exit 0 when the study is finished. The limit keeps a bad study from looping.
  restart: on-failure:5
  stop_grace_period: 30s
  depends_on:
    setup:
      condition: service_completed_successfully

services:
  # New volumes belong to root. This hands them over, and makes the keys once.
  setup:
    image: ${IMAGE:-gass}
    user: "0:0"
    network_mode: none
    entrypoint: [sh, -ec]
    command:
      - |
        test -e /keys/ca.pem || gass keygen /keys >/dev/null
        cp /keys/ca.pem /keys/worker.pem /keys/worker.key /worker-keys
        chown -R 65532:65532 /keys /worker-keys /data
    volumes:
      - keys:/keys
      - worker-keys:/worker-keys
      - data:/data

  coordinator:
    <<: *role
    command:
      - coordinator
      - /study/${STUDY_FILE:-study.toml}
      - --listen=0.0.0.0:7700
      - --tls=/keys
      - --out=/data/run
      - --linger=${LINGER:-10s}
    environment:
      GASS_LOG_FORMAT: ${GASS_LOG_FORMAT:-text}
    volumes:
      - type: bind
        source: ${STUDY_DIR:-../examples/pid}
        target: /study
        read_only: true
      - keys:/keys:ro
      - data:/data

  worker:
    <<: *role
    command:
      - worker
      - --connect=coordinator:7700
      - --tls=/keys
      - --slots=${SLOTS:-1}
      - --give-up-after=10m
    environment:
      GASS_LOG_FORMAT: ${GASS_LOG_FORMAT:-text}
      GASS_HOST: compose
      HOME: /tmp
    volumes:
      - worker-keys:/keys:ro

networks:
  default:
    # Remove this if the simulator must reach a licence server.
    internal: true

volumes:
  data:
  keys:
  worker-keys:
