// Package imaptest runs Dovecot on loopback, with one mailbox.
package imaptest

import (
	"bytes"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/emersion/go-imap/v2"
	"github.com/emersion/go-imap/v2/imapclient"
	"github.com/stretchr/testify/require"
)

// The mailbox's credentials. Token is for XOAUTH2.
const (
	User     = "docket@example.org"
	Password = "pä/ss@word"
	Token    = "an-access-token"
)

// Server is a Dovecot that runs until its test ends.
type Server struct {
	// Addr offers STARTTLS, and TLSAddr is for implicit TLS. CA is the file of their certificate.
	Addr, TLSAddr, CA string

	t       testing.TB
	dir     string
	binary  string
	process *exec.Cmd
}

// New starts a server. Without Dovecot 2.3 the test is skipped, or fails when CI=true.
func New(t testing.TB) *Server {
	t.Helper()
	s := &Server{t: t, binary: "dovecot"}
	if _, err := exec.LookPath(s.binary); err != nil {
		s.binary = "/usr/sbin/dovecot"
	}
	if version, _ := exec.Command(s.binary, "--version").Output(); !bytes.HasPrefix(version, []byte("2.3.")) {
		const missing = "found no Dovecot 2.3, whose settings these tests write: install dovecot-imapd"
		require.NotEqual(t, "true", os.Getenv("CI"), missing)
		t.Skip(missing)
	}
	// Unlike a test's own folder, this is short enough for sockets, and open to Dovecot's accounts.
	dir, err := os.MkdirTemp("", "dovecot-")
	require.NoError(t, err)
	s.dir, s.CA = dir, filepath.Join(dir, "cert.pem")
	t.Cleanup(func() {
		s.Stop()
		if t.Failed() {
			t.Logf("Dovecot's log:\n%s", s.Log())
		}
		_ = os.RemoveAll(dir)
	})
	s.configure()
	s.Start()
	return s
}

const settings = `
base_dir = DIR/run
state_dir = DIR/run
log_path = DIR/log
protocols = imap
listen = 127.0.0.1
ssl_cert = <DIR/cert.pem
ssl_key = <DIR/key.pem
auth_mechanisms = plain xoauth2
auth_failure_delay = 0
mail_location = maildir:DIR/mail/box
mail_fsync = never
first_valid_uid = 1
default_internal_user = ACCOUNT
default_internal_group = GROUP
default_login_user = ACCOUNT
passdb {
  driver = oauth2
  mechanisms = xoauth2
  args = DIR/oauth2
}
passdb {
  driver = passwd-file
  mechanisms = plain
  args = DIR/users
}
userdb {
  driver = static
  args = uid=ACCOUNT gid=GROUP home=DIR/mail allow_all_users=yes
}
service anvil {
  chroot =
  unix_listener anvil-auth-penalty {
    mode = 0
  }
}
service imap-login {
  chroot =
  inet_listener imap {
    port = PLAINPORT
  }
  inet_listener imaps {
    port = TLSPORT
  }
}
`

func (s *Server) configure() {
	account, err := user.Current()
	if os.Geteuid() == 0 { // Dovecot reads no mail as root
		account, err = user.Lookup("nobody")
	}
	require.NoError(s.t, err)
	group, err := user.LookupGroupId(account.Gid)
	require.NoError(s.t, err)
	uid, _ := strconv.Atoi(account.Uid)
	gid, _ := strconv.Atoi(account.Gid)
	require.NoError(s.t, os.Chmod(s.dir, 0o755))
	require.NoError(s.t, os.Mkdir(filepath.Join(s.dir, "mail"), 0o700))
	require.NoError(s.t, os.Chown(filepath.Join(s.dir, "mail"), uid, gid))

	tokenInfo := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		fmt.Fprintf(w, `{"email": %q, "active": "%t"}`, User, r.FormValue("token") == Token)
	}))
	s.t.Cleanup(tokenInfo.Close)
	// Go's own test certificate is valid for loopback.
	secure := httptest.NewTLSServer(nil)
	secure.Close()
	key, err := x509.MarshalPKCS8PrivateKey(secure.TLS.Certificates[0].PrivateKey)
	require.NoError(s.t, err)

	plainPort, tlsPort := s.freePorts()
	s.Addr, s.TLSAddr = "127.0.0.1:"+plainPort, "127.0.0.1:"+tlsPort
	for name, content := range map[string]string{
		"dovecot.conf": strings.NewReplacer("DIR", s.dir, "ACCOUNT", account.Username, "GROUP", group.Name, "PLAINPORT", plainPort, "TLSPORT", tlsPort).Replace(settings),
		"users":        User + ":{PLAIN}" + Password + "\n",
		"oauth2":       "tokeninfo_url = " + tokenInfo.URL + "/?token=\nactive_attribute = active\nactive_value = true\n",
		"cert.pem":     string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: secure.Certificate().Raw})),
		"key.pem":      string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})),
	} {
		require.NoError(s.t, os.WriteFile(filepath.Join(s.dir, name), []byte(content), 0o644))
	}
}

func (s *Server) freePorts() (string, string) {
	var ports [2]string
	for i := range ports {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		require.NoError(s.t, err)
		defer listener.Close()
		_, ports[i], _ = net.SplitHostPort(listener.Addr().String())
	}
	return ports[0], ports[1]
}

// Start starts a server that was stopped, on the same ports.
func (s *Server) Start() {
	s.process = exec.Command(s.binary, "-F", "-c", filepath.Join(s.dir, "dovecot.conf"))
	s.process.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	output, err := os.OpenFile(filepath.Join(s.dir, "log"), os.O_CREATE|os.O_APPEND|os.O_WRONLY, 0o644)
	require.NoError(s.t, err)
	defer output.Close()
	s.process.Stderr = output
	require.NoError(s.t, s.process.Start())
	require.Eventually(s.t, func() bool {
		client, err := imapclient.DialInsecure(s.Addr, nil)
		if err != nil {
			return false
		}
		defer client.Close()
		return client.WaitGreeting() == nil
	}, time.Minute, 20*time.Millisecond)
}

// Stop ends the server and its connections, as a crash would.
func (s *Server) Stop() {
	if s.process == nil || s.process.Process == nil {
		return
	}
	_ = syscall.Kill(-s.process.Process.Pid, syscall.SIGKILL)
	_ = s.process.Wait()
	_ = os.RemoveAll(filepath.Join(s.dir, "run"))
	s.process = nil
}

// URL returns a DOCKET_IMAP_URL without TLS, which looks often.
func (s *Server) URL() string {
	return "imap://" + url.UserPassword(User, Password).String() + "@" + s.Addr + "?poll=50ms"
}

// Log returns what Dovecot has logged.
func (s *Server) Log() string {
	log, _ := os.ReadFile(filepath.Join(s.dir, "log"))
	return string(log)
}

// With runs work as a person's mail program would, in the inbox.
func (s *Server) With(work func(*imapclient.Client)) {
	s.t.Helper()
	client, err := imapclient.DialInsecure(s.Addr, nil)
	require.NoError(s.t, err)
	defer client.Close()
	require.NoError(s.t, client.Login(User, Password).Wait())
	_, err = client.Select("INBOX", nil).Wait()
	require.NoError(s.t, err)
	work(client)
}

// Add puts a mail in the inbox.
func (s *Server) Add(raw string, flags ...imap.Flag) {
	s.t.Helper()
	s.With(func(client *imapclient.Client) {
		command := client.Append("INBOX", int64(len(raw)), &imap.AppendOptions{Flags: flags})
		_, err := command.Write([]byte(raw))
		require.NoError(s.t, err)
		require.NoError(s.t, command.Close())
		_, err = command.Wait()
		require.NoError(s.t, err)
	})
}

// Count returns how many mails the inbox has, and how many of them are unread.
func (s *Server) Count() (all, unread int) {
	s.t.Helper()
	s.With(func(client *imapclient.Client) {
		found, err := client.Search(&imap.SearchCriteria{NotFlag: []imap.Flag{imap.FlagSeen}}, nil).Wait()
		require.NoError(s.t, err)
		all, unread = int(client.Mailbox().NumMessages), len(found.AllSeqNums())
	})
	return all, unread
}
