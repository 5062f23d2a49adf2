package outbound

import (
	"net"
	"strings"
)

// IsLoopback reports whether a host name or address means this machine, so that a secret may go there unencrypted.
func IsLoopback(host string) bool {
	return strings.EqualFold(host, "localhost") || net.ParseIP(host).IsLoopback()
}
