package web

import (
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestTheDemoIsOnlyForThisMachine(t *testing.T) {
	for _, c := range []struct {
		peer, host, header string
		want               bool
	}{
		{"127.0.0.1:9", "localhost:8080", "Accept", true},
		{"[::1]:9", "[::1]:8080", "Accept", true},
		{"192.0.2.1:9", "localhost:8080", "Accept", false},
		{"127.0.0.1:9", "localhost.example.org", "Accept", false},
		{"127.0.0.1:9", "127.0.0.1", "X-Forwarded-For", false},
		{"127.0.0.1:9", "127.0.0.1", "Forwarded", false},
	} {
		r := httptest.NewRequest(http.MethodGet, "/", nil)
		r.RemoteAddr, r.Host = c.peer, c.host
		r.Header.Set(c.header, "x")
		assert.Equal(t, c.want, fromThisMachine(r), "%+v", c)
	}
}
