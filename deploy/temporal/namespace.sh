#!/bin/sh
# Waits for Temporal at TEMPORAL_ADDRESS, and creates TEMPORAL_NAMESPACE unless it exists.
set -eu

for _ in $(seq 60); do
  temporal operator namespace describe --address "$TEMPORAL_ADDRESS" --namespace "$TEMPORAL_NAMESPACE" >/dev/null && exit 0
  temporal operator namespace create --address "$TEMPORAL_ADDRESS" --namespace "$TEMPORAL_NAMESPACE" --retention 168h || true
  sleep 2
done
echo "Temporal at $TEMPORAL_ADDRESS did not create the namespace $TEMPORAL_NAMESPACE. See its log." >&2
exit 1
