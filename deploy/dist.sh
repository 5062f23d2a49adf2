#!/bin/sh
# Builds release archives, and their checksums, in dist/.
#   PLATFORMS  such as "linux/amd64 darwin/arm64"; the default is this machine's. Each compiles Temporal anew.
#   VERSION    the default is what git describes.
#   DIST       another folder.
set -eu
cd "$(dirname "$0")/.."

version=${VERSION:-$(git describe --tags --always --dirty 2>/dev/null || echo dev)}
platforms=${PLATFORMS:-$(go env GOHOSTOS)/$(go env GOHOSTARCH)}
dist=${DIST:-dist}
for platform in $platforms; do
	if ! go tool dist list | grep -qxF "$platform"; then
		echo "PLATFORMS: Go has no platform $platform; see go tool dist list" >&2
		exit 1
	fi
done

stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT
mkdir -p "$dist"
for platform in $platforms; do
	os=${platform%/*} arch=${platform#*/}
	name=docket_${version}_${os}_$arch
	mkdir "$stage/$name"
	CGO_ENABLED=0 GOOS=$os GOARCH=$arch go build -ldflags "-s -w -X main.version=$version" -o "$stage/$name/" ./cmd/docket
	cp -R LICENSE README.md docs deploy/alerts.yml "$stage/$name"
	tar -C "$stage" -czf "$dist/$name.tar.gz" "$name"
	echo "$dist/$name.tar.gz"
done

cd "$dist"
if command -v sha256sum >/dev/null; then
	sha256sum docket_*.tar.gz >SHA256SUMS
else
	shasum -a 256 docket_*.tar.gz >SHA256SUMS
fi
