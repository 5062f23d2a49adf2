// Package proxytest runs a real Squid on loopback, and makes private certificate authorities.
package proxytest

import (
	"fmt"
	"net"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/testkit/dockettest"
)

// The only login that Squid takes. The password needs escaping in a URL.
const (
	User     = "docket"
	Password = "pr0xy/s3cret@#"
)

// Names are those that only Squid can resolve, each to 127.0.0.1.
var Names = []string{"hooks.docket.test", "sso.docket.test", "cloud.docket.test", "temporal.docket.test"}

const squidPath = "/usr/sbin/squid"

// Squid is a proxy that asks for a login, and reaches only the given ports of 127.0.0.1.
type Squid struct {
	// Address is its host:port, and URL has the login too.
	Address, URL string

	dir string
}

// StartSquid starts a proxy for the servers at the given addresses or URLs. It stops when the test ends.
func StartSquid(t testing.TB, servers ...string) *Squid {
	t.Helper()
	if _, err := os.Stat(squidPath); err != nil {
		t.Skip("Squid is not installed: apt-get install squid")
	}
	// Started as root, Squid becomes another user, who could not enter the test's own folder.
	dir, err := os.MkdirTemp("", "squid-")
	require.NoError(t, err)
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	require.NoError(t, os.Chmod(dir, 0o777))
	s := &Squid{Address: dockettest.FreeAddress(), dir: dir}
	s.URL = (&url.URL{Scheme: "http", User: url.UserPassword(User, Password), Host: s.Address}).String()
	var ports []string
	for _, server := range servers {
		ports = append(ports, Port(server))
	}
	for name, content := range map[string]string{
		"hosts": "127.0.0.1 " + strings.Join(Names, " ") + "\n",
		"login": "#!/bin/sh\nwhile read -r user password; do case \"$user $password\" in '" + User + " pr0xy'*s3cret*) echo OK;; *) echo ERR;; esac; done\n",
		"squid.conf": fmt.Sprintf(`http_port %[2]s
visible_hostname squid.docket.test
pid_filename none
cache_log %[1]s/cache.log
access_log stdio:%[1]s/access.log
hosts_file %[1]s/hosts
dns_nameservers 127.0.0.1
pinger_enable off
cache deny all
cache_mem 0
max_filedescriptors 1024
auth_param basic program /bin/sh %[1]s/login
acl known proxy_auth REQUIRED
acl names dstdomain -n 127.0.0.1 %[3]s
acl ports port %[4]s
http_access deny !known
http_access allow names ports
http_access deny all
`, dir, s.Address, strings.Join(Names, " "), strings.Join(ports, " ")),
	} {
		require.NoError(t, os.WriteFile(filepath.Join(dir, name), []byte(content), 0o644))
	}
	// The service name keeps its shared memory apart from another Squid's.
	service := "docket" + Port(s.Address)
	cmd := exec.Command(squidPath, "-N", "-n", service, "-f", filepath.Join(dir, "squid.conf"))
	require.NoError(t, cmd.Start())
	t.Cleanup(func() {
		_ = cmd.Process.Kill() // it may have ended already
		_ = cmd.Wait()
		segments, _ := filepath.Glob("/dev/shm/" + service + "-*")
		for _, segment := range segments {
			_ = os.Remove(segment)
		}
	})
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(20 * time.Millisecond) {
		if conn, err := net.Dial("tcp", s.Address); err == nil {
			_ = conn.Close()
			return s
		}
		require.True(t, time.Now().Before(deadline), "Squid did not start:\n%s", s.read("cache.log"))
	}
}

// Log returns a line for each call that has ended.
func (s *Squid) Log() string { return s.read("access.log") }

func (s *Squid) read(name string) string {
	data, _ := os.ReadFile(filepath.Join(s.dir, name)) // Squid may not have written it yet
	return string(data)
}

// Port returns the port of an address, or of a URL without a path.
func Port(server string) string { return server[strings.LastIndex(server, ":")+1:] }
