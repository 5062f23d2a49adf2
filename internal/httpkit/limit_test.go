package httpkit

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestAnIPv6NetworkIsOneCaller(t *testing.T) {
	assert.Equal(t, CallerAt("2001:db8:0:1::1"), CallerAt("2001:db8:0:1:ffff::2"))
	assert.NotEqual(t, CallerAt("2001:db8:0:1::1"), CallerAt("2001:db8:0:2::1"))
	assert.NotEqual(t, CallerAt("::ffff:198.51.100.1"), CallerAt("::ffff:198.51.100.2"))
}
