package pooler_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/docket-project/docket/internal/pooler"
)

func TestABadURLIsNotQuoted(t *testing.T) {
	for _, url := range []string{
		"postgres://u:SECRET#x@h/d", "postgres://u:SECRET/x@h/d", "postgres://u:SECRET%@h/d",
		"postgres://u@h/d?password=SECRET&sslmode=bogus", "postgres://u@h/d?password=SECRET&sslmode=verify-full&sslrootcert=missing.pem",
	} {
		if _, err := pooler.Parse(url); assert.Error(t, err, url) {
			assert.NotContains(t, err.Error(), "SECRET")
		}
	}
}
