FROM golang:1.26.8-alpine AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
# TAGS=noengine leaves the embedded Temporal out.
ARG TAGS=""
ARG VERSION=""
RUN --mount=type=cache,target=/root/.cache/go-build \
    CGO_ENABLED=0 go build -tags "$TAGS" -ldflags "-s -w -X main.version=$VERSION" -o /docket ./cmd/docket

# Alpine brings the certificate authorities, and wget for the health check.
FROM alpine:3.22.2
RUN adduser -D -H -u 10001 docket && mkdir /data && chown docket /data
COPY --from=build /docket /usr/local/bin/docket
USER 10001
ENV DOCKET_DATA=/data DOCKET_LISTEN=0.0.0.0:8080
EXPOSE 8080
HEALTHCHECK --interval=10s --timeout=5s --start-period=30s CMD ["wget", "-q", "-Y", "off", "-O", "/dev/null", "http://127.0.0.1:8080/readyz"]
ENTRYPOINT ["docket"]
CMD ["up"]
