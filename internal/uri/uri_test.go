package uri_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/uri"
)

var encoded = map[string]string{
	"https://r.example/año":                     "https://r.example/a%C3%B1o",
	" https://r.example/a%C3%B1o b ":            "https://r.example/a%C3%B1o%20b",
	"https://bücher.example:8443/100%.pdf":      "https://xn--bcher-kva.example:8443/100%25.pdf",
	"https://r.example/f[1]|x?q=é&n={1}#a#b":    "https://r.example/f%5B1%5D%7Cx?q=%C3%A9&n=%7B1%7D#a%23b",
	"http://[::1]:5000/(a);b,c":                 "http://[::1]:5000/(a);b,c",
	"urn:uuid:5d1c7a0e-6b55-4f0c-9a57-0c6f3e1b": "urn:uuid:5d1c7a0e-6b55-4f0c-9a57-0c6f3e1b",
	"message 7": "", "/records/1": "", "": "",
}

func TestAnAddressBecomesAURI(t *testing.T) {
	for address, want := range encoded {
		assert.Equal(t, want, uri.Encode(address), address)
	}
	assert.Equal(t, "mailto:o'neil+x@example.org", uri.Mailto("o'neil+x@example.org"))
	assert.Equal(t, "mailto:jos%C3%A9%3F%2541@xn--bcher-kva.example", uri.Mailto("josé?%41@bücher.example"))
}

func FuzzEncode(f *testing.F) {
	for address := range encoded {
		f.Add(address)
	}
	f.Fuzz(func(t *testing.T, address string) {
		once := uri.Encode(address)
		require.Regexp(t, `^(?:[a-zA-Z0-9._~!$&'()*+,;=:@/?#\[\]-]|%[0-9a-fA-F]{2})*$`, once)
		require.Equal(t, once, uri.Encode(once))
	})
}
