// Package address checks listen addresses for servers that bind their own sockets.
package address

import (
	"cmp"
	"fmt"
	"net"
	"net/netip"
	"os"
)

// Loopback is the IPv4 loopback address.
var Loopback = netip.AddrFrom4([4]byte{127, 0, 0, 1})

// Free resolves a host:port and checks that it can be bound. Its errors name the setting.
func Free(setting, hostPort string) (netip.AddrPort, error) {
	resolved, err := net.ResolveTCPAddr("tcp", hostPort)
	if err != nil {
		return netip.AddrPort{}, fmt.Errorf("%s is %q, not a host:port to listen on: %w", setting, hostPort, err)
	}
	if resolved.Port == 0 {
		return netip.AddrPort{}, fmt.Errorf("%s is %q: it needs a port other than 0", setting, hostPort)
	}
	if resolved.IP == nil {
		resolved.IP = net.IPv4zero
	}
	listener, err := net.ListenTCP("tcp", resolved)
	if err != nil {
		return netip.AddrPort{}, fmt.Errorf("cannot listen on %s; set %s to a free address: %w", hostPort, setting, err)
	}
	at := resolved.AddrPort()
	return netip.AddrPortFrom(at.Addr().Unmap(), at.Port()), listener.Close()
}

// Dialable returns the address at which this machine reaches a listener.
func Dialable(listen netip.AddrPort) netip.AddrPort {
	if listen.Addr().IsUnspecified() {
		return netip.AddrPortFrom(Loopback, listen.Port()) // Go's wildcard listeners are dual-stack.
	}
	return listen
}

// ExemptFromProxy keeps the server's connections to its own listener away from
// HTTPS_PROXY. They are made by gRPC's default dialer, which asks only the environment.
func ExemptFromProxy(at netip.AddrPort) {
	list := cmp.Or(os.Getenv("no_proxy"), os.Getenv("NO_PROXY")) + "," + at.String()
	_, _ = os.Setenv("no_proxy", list), os.Setenv("NO_PROXY", list) // the names are valid
}
