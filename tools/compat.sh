#!/usr/bin/env bash
# Fails if the Go API or the OpenAPI document breaks what tools/released records.
# With "record", it replaces that record. Run it through make, which builds the tools.
set -euo pipefail
cd "$(dirname "$0")/.."

module=$(go list -m)
released=tools/released
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

go run ./internal/tools/openapi >"$work/openapi.json"

if [[ ${1:-} == record ]]; then
  GOFLAGS=-trimpath bin/apidiff -m -w $released/go-api.zip "$module"
  zip -qd $released/go-api.zip "$module/internal/*"
  cp "$work/openapi.json" $released/openapi.json
  exit
fi

# apidiff lists breaks, but exits with 0.
check_go() {
  local breaks
  if ! breaks=$(bin/apidiff -m -incompatible $released/go-api.zip "$module" 2>"$work/log"); then
    grep -v '^Ignoring internal package' "$work/log" >&2
    return 2
  fi
  [[ -z $breaks ]] || { echo "$breaks" && return 1; }
}

# The release wrote "any value" as a nullable without a type. That is not valid OpenAPI, and means the same as {}.
# It refused every item of a comment's files, so describing them takes nothing away.
sed -e 's/{"nullable":true}/{}/g' \
  -e 's/"files":{"items":{}/"files":{"items":{"type":"object","required":["file_id"],"properties":{"file_id":{"type":"string"}}}/' \
  $released/openapi.json >"$work/released.json"

check_openapi() {
  bin/oasdiff breaking --fail-on WARN --flatten-allof --severity-levels tools/oasdiff-levels.txt --format singleline "$work/released.json" "$1"
}

# Runs a check on a deliberate break. It must fail, and say $1.
must_find() {
  local finding=$1 output
  shift
  if output=$("$@" 2>&1) || [[ $output != *"$finding"* ]]; then
    printf '%s missed a deliberate break (%s):\n%s\n' "$1" "$finding" "$output" >&2
    exit 1
  fi
  echo "Found a deliberate break: $finding"
}

broken=0
check_go || broken=1
check_openapi "$work/openapi.json" || broken=1
if ((broken)); then
  echo "Programs written against the release would break. Keep the old name or field beside the new." >&2
  exit 1
fi

sed 's/^func Mount(server \*api.Server/&, more bool/' web/mount.go >"$work/mount.go"
printf '{"Replace": {"%s": "%s"}}' "$PWD/web/mount.go" "$work/mount.go" >"$work/overlay.json"
GOFLAGS="$(go env GOFLAGS) -overlay=$work/overlay.json" must_find "Mount: changed" check_go

while read -r finding edit; do
  sed "$edit" "$work/openapi.json" >"$work/broken.json"
  must_find "$finding" check_openapi "$work/broken.json"
done <<'BREAKS'
api-path-removed-without-deprecation s#"/api/tokens"#"/api/keys"#
response-required-property-removed s#"revision_id"#"revision"#g
response-optional-property-removed s#"client_secret"#"password"#g
request-property-removed s#"expires_at"#"deadline"#g
request-parameter-removed s#"name":"expand"#"name":"embed"#g
BREAKS
