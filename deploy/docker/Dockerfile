# From the top of the checkout: docker build -f deploy/docker/Dockerfile -t slinky .

FROM debian:12-slim AS build
WORKDIR /src
COPY . .
RUN ./run package

FROM debian:12-slim
RUN --mount=from=build,source=/src/build,target=/build \
    apt-get update \
    && apt-get install -y --no-install-recommends /build/slinky_*.deb ca-certificates \
    && rm -rf /var/lib/apt/lists/* \
    && install -d -o 65532 -g 65532 -m 0700 /var/lib/slinky
USER 65532:65532
VOLUME /var/lib/slinky
# On these addresses slinkyd starts only with TLS and tokens, or with --insecure.
ENV SLINKYD_DATA=/var/lib/slinky \
    SLINKYD_LISTEN=0.0.0.0:7450 \
    SLINKYD_HTTP=0.0.0.0:7451
EXPOSE 7450 7451
ENTRYPOINT ["slinkyd"]
