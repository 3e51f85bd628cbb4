# From the repository's root: docker build --file deploy/Dockerfile --tag gass .
# BASE needs a C library at least as new as BUILDER's.
ARG BUILDER=rust:1.95-bookworm
ARG BASE=debian:bookworm-slim

FROM ${BUILDER} AS build
ARG PROFILE=release
WORKDIR /src
COPY . .
RUN cargo build --locked --profile "$PROFILE" --bin gass \
 && if [ "$PROFILE" = dev ]; then built=debug; else built="$PROFILE"; fi \
 && install -D "target/$built/gass" /out/gass

FROM ${BASE}
COPY --from=build /out/gass /usr/local/bin/gass
# A number, so that Kubernetes can tell that it is not root.
USER 65532:65532
ENV HOME=/tmp
WORKDIR /tmp
EXPOSE 7700 7701
ENTRYPOINT ["gass"]
CMD ["--help"]
