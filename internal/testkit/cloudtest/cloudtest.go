// Package cloudtest runs loopback servers that speak enough of S3, Google
// Storage and SQS for the real clients.
package cloudtest

import (
	"encoding/json"
	"net/http"
	"os"
	"strings"
	"testing"
)

// Env is the environment for a process that uses these servers. With it, the
// AWS clients look for no other credentials and no metadata service.
func Env() []string {
	return []string{
		"AWS_ACCESS_KEY_ID=cloudtest", "AWS_SECRET_ACCESS_KEY=cloudtest", "AWS_SESSION_TOKEN=",
		"AWS_REGION=us-east-1", "AWS_EC2_METADATA_DISABLED=true", "AWS_DEFAULTS_MODE=legacy",
		"AWS_PROFILE=", "AWS_CONFIG_FILE=" + os.DevNull, "AWS_SHARED_CREDENTIALS_FILE=" + os.DevNull,
	}
}

// Setenv applies [Env] to this process until the test ends.
func Setenv(t testing.TB) {
	t.Helper()
	for _, setting := range Env() {
		name, value, _ := strings.Cut(setting, "=")
		t.Setenv(name, value)
	}
}

func signed(r *http.Request) bool {
	return strings.HasPrefix(r.Header.Get("Authorization"), "AWS4-HMAC-SHA256 Credential=cloudtest/")
}

type object = map[string]any

func encode(value any) []byte {
	data, err := json.Marshal(value)
	if err != nil {
		panic(err)
	}
	return data
}

func answer(w http.ResponseWriter, status int, contentType string, body []byte) {
	w.Header().Set("Content-Type", contentType)
	w.WriteHeader(status)
	_, _ = w.Write(body)
}
