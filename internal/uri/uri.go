// Package uri spells web addresses as RFC 3986 asks.
package uri

import (
	"fmt"
	"regexp"
	"strings"

	"golang.org/x/net/idna"
)

var (
	parts  = regexp.MustCompile(`(?s)^([a-zA-Z][a-zA-Z0-9+.-]*:)(?://([^/?#]*@)?([^/?#]*))?([^#]*)(?:#(.*))?$`)
	escape = regexp.MustCompile(`^%[0-9a-fA-F]{2}`)
	port   = regexp.MustCompile(`:[0-9]*$`)
)

// Encode returns an absolute address in ASCII: its host in Punycode, and what a URI may not hold
// percent-encoded. What is encoded already stays so. For text without a scheme it returns "".
func Encode(address string) string {
	match := parts.FindStringSubmatch(strings.TrimSpace(address))
	if match == nil {
		return ""
	}
	scheme, user, host, rest, fragment := match[1], match[2], match[3], match[4], match[5]
	encoded := scheme
	if strings.HasPrefix(match[0], scheme+"//") {
		if encoded += "//"; user != "" {
			encoded += percent(strings.TrimSuffix(user, "@"), ":") + "@"
		}
		number := port.FindString(host)
		encoded += encodeHost(strings.TrimSuffix(host, number)) + number
	}
	if encoded += percent(rest, ":@/?"); fragment != "" {
		encoded += "#" + percent(fragment, ":@/?")
	}
	return encoded
}

// Mailto returns the URI of a mail address.
func Mailto(address string) string {
	at := strings.LastIndex(address, "@")
	return "mailto:" + percent(strings.ReplaceAll(address[:max(at, 0)], "%", "%25"), "") + "@" + encodeHost(address[at+1:])
}

func encodeHost(host string) string {
	if strings.ContainsFunc(host, func(r rune) bool { return r > '~' }) {
		if ascii, err := idna.Lookup.ToASCII(host); err == nil {
			host = ascii
		}
	}
	return percent(host, ":[]")
}

// percent encodes every byte that is not unreserved, a sub-delimiter, in an escape, or among kept.
func percent(text, kept string) string {
	var out strings.Builder
	for i, b := range []byte(text) {
		switch {
		case 'a' <= b && b <= 'z', 'A' <= b && b <= 'Z', '0' <= b && b <= '9',
			strings.IndexByte("-._~!$&'()*+,;=", b) >= 0, strings.IndexByte(kept, b) >= 0, b == '%' && escape.MatchString(text[i:]):
			out.WriteByte(b)
		default:
			fmt.Fprintf(&out, "%%%02X", b)
		}
	}
	return out.String()
}
