package config

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestOriginsAreKeptAsBrowsersWriteThem(t *testing.T) {
	c, _ := parse(t, "--cors-origins", "\ufeffHTTPS://Repository.Example.org:443/, http://localhost:5000;\"https://bücher.example\"\r\nhttp://[::1]:80 http://a.example:443")
	assert.Equal(t, []string{"https://repository.example.org", "http://localhost:5000", "https://xn--bcher-kva.example", "http://[::1]", "http://a.example:443"}, c.Host.CORSOrigins.List)
}

func TestABadOriginIsRefusedWithItsRemedy(t *testing.T) {
	for text, want := range map[string]string{
		"*": "wildcard", "https://*.example.org": "wildcard", "null": "a scheme and a host", "example.org": "a scheme and a host",
		"localhost:5000": "a scheme and a host", "ftp://example.org": "a scheme and a host", "https://:443": "a scheme and a host",
		"https://example.org/records": "write https://example.org,", "https://ada:secret@example.org": "write https://example.org,",
	} {
		assert.ErrorContains(t, new(Origins).UnmarshalText([]byte(text)), want, text)
	}
}
